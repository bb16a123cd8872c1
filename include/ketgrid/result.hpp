#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ketgrid/problem.hpp"

namespace ketgrid {

namespace detail {
class Wavefunctions;
}

struct State {
  std::int64_t index = 0;  ///< The ground state is 0.
  double energy = 0;
  std::optional<double> energy_imag{};     ///< Set where the problem is not Hermitian.
  std::string energy_text{};               ///< All digits, where quad precision was used.
  double error = 0;                        ///< Absolute: grid, box, iteration and rounding together.
  std::optional<double> table_error{};     ///< From interpolating and extrapolating tables; not part of `error`.
  std::map<std::string, double> labels{};  ///< Good quantum numbers: "l", "m", "parity", …
  std::vector<double> weights{};           ///< The share of each component in the norm; empty if there is only one.

  // Set for a resonance, whose `error` is that of the complex energy.
  std::optional<double> width{};              ///< −2 Im E.
  std::optional<double> width_error{};        ///< It may lie far below `error`.
  std::optional<double> state_error{};        ///< Of the wavefunction, as a share of its largest value.
  std::optional<double> width_table_error{};  ///< As `table_error`.
};

/// The matrix ⟨i|f|j⟩ between the returned states; its diagonal holds the expectation values.
struct Observable {
  std::string name{};
  std::vector<std::vector<std::complex<double>>> matrix{};  ///< NaN where the integral diverges.
  double error = 0;       ///< A rough estimate of the largest absolute error in `matrix`.
  std::string warning{};  ///< Set if the quadrature missed the tolerance; `solve` repeats it in `Result::warnings`.
};

/// What stands behind the claim that no level was left out.
enum class Completeness {
  searched,  ///< The potential was sampled, so a narrow enough well could have escaped.
  checked,   ///< Enclosures of the formula show that no well lies outside the grid or between its nodes.
};

/// A quantity at each energy.
struct Series {
  std::string name{};
  std::vector<double> values{};
  std::vector<double> errors{};        ///< Absolute.
  std::vector<double> table_errors{};  ///< As for a state; empty without tables.
};

/// A way for a wave to come and go.
struct Channel {
  int component = 0;  ///< Counted from 0. Where couplings last to infinity, the largest in the channel's mixture.
  int side = 1;       ///< −1 for the left end of the line.
  double threshold = 0;
};

/// The amplitudes of flux among the open channels at one energy.
struct SMatrix {
  std::vector<int> open{};                                   ///< Positions in `Scattering::channels`.
  std::vector<std::vector<std::complex<double>>> entries{};  ///< By outgoing channel, then by incoming one.
  double error = 0;                                          ///< Of each entry.
  std::optional<double> table_error{};
};

struct ScatteringLength {
  double value = 0;
  double error = 0;
  std::optional<double> table_error{};
};

/// What `scatter` gives.
struct Scattering {
  std::vector<double> energies{};
  std::vector<Channel> channels{};
  /// "transmission" and "reflection" on the line. In the radial geometry "phase_shift" and, if no l is given,
  /// "cross_section". None for coupled channels.
  std::vector<Series> series{};
  std::vector<SMatrix> s_matrix{};  ///< At each energy, for coupled channels and for a complex radial potential.
  std::optional<ScatteringLength> scattering_length{};

  /// Throws InputError if there is no series of that name.
  [[nodiscard]] const Series& operator[](std::string_view name) const;
};

struct Result {
  Problem problem{};
  Geometry geometry = Geometry::cartesian;
  std::vector<std::string> coordinates{};
  bool converged = false;
  std::size_t unknowns = 0;
  double seconds = 0;
  std::vector<std::string> warnings{};
  std::vector<State> states{};
  std::vector<Observable> observables{};

  /// A boundary value problem has no states: it has the solution's `values` at the probes, and their `error`.
  /// For a system, those of the first field come first.
  std::vector<std::complex<double>> values{};
  std::optional<double> error{};

  /// For the library alone: read the states through wavefunctions.hpp.
  std::shared_ptr<const detail::Wavefunctions> wavefunctions{};

  std::optional<Completeness> completeness{};  ///< Unset for a boundary value problem and for scattering.

  std::optional<Scattering> scattering{};  ///< From `scatter`, which gives no states.

  /// The `energy` of each state: where the problem is not Hermitian, the real parts.
  [[nodiscard]] std::vector<double> energies() const;
};

}  // namespace ketgrid
