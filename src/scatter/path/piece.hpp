#pragma once

#include <array>
#include <optional>

#include "basis/chebyshev_probe.hpp"
#include "scatter/path/path.hpp"

namespace ketgrid::detail::waves {

/// A stretch of a path, probed at the Chebyshev extrema for its band of energies.
class Piece {
 public:
  using Profile = std::array<double, test_degree + 1>;

  /// Throws IllPosedError where a coefficient on the real axis is not a number.
  Piece(const Path& path, const Cell& cell);

  /// Where to cut it, as for `split_cell`, unless polynomials follow its coefficients well enough for an amplitude with
  /// this error. No wave changes more slowly than over the length `widest`.
  [[nodiscard]] std::optional<double> verdict(double allowed, double widest);

  /// The largest wavenumber or rate of decay.
  [[nodiscard]] const Profile& rates() const { return rates_; }
  /// The least rate at which an outgoing wave dies out. Negative where it grows.
  [[nodiscard]] const Profile& decays() const { return decays_; }
  /// After `verdict`: the size of what no polynomial follows of the potential.
  [[nodiscard]] double unresolved() const { return unresolved_; }

 private:
  void take_rates(int node, std::span<const Complex> levels, double softest, double stiffest);
  void take_rates_of_channels();
  [[nodiscard]] double contradiction(std::size_t part, const std::vector<double>& values, double explained) const;

  const Path& path_;
  Cell cell_;
  std::vector<Samples<Complex>> shapes_;
  Profile rates_{};
  Profile decays_{};
  double softest_ = infinity;
  double stiffness_ratio_ = 1;  ///< The most by which one entry of P varies.
  double unresolved_ = 0;
};

/// The size of P for the centrifugal barrier with Langer's correction, at a singular end.
double langer_strength(const WaveEquation& equation);

}  // namespace ketgrid::detail::waves
