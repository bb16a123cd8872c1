#pragma once

#include <complex>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "formula/formula.hpp"
#include "formula/parser.hpp"
#include "ketgrid/problem.hpp"
#include "problem/form.hpp"

namespace ketgrid::detail {

class TableFunction;
struct Components;

/// a·u + b·u′ = 0, with a and b not both zero.
struct Robin {
  Quad a = 1;
  Quad b = 0;
};

struct ModelAxis {
  std::string name{};
  Quad lower = -infinity;
  Quad upper = infinity;
  bool range_given = false;
  std::optional<Robin> left{};  ///< Unset: the default for that kind of end.
  std::optional<Robin> right{};
  std::optional<Quad> phase{};  ///< Set on a periodic axis (phi on its natural range too): u(x + L) = e^{i·phase} u(x).
  Quad kinetic = 0.5;           ///< c, in the user's energy × length².
  std::vector<Quad> breaks{};
  std::optional<int> points{};
};

/// A validated problem, all in the user's units. Variable k of every formula is axes[k], in the order of the geometry:
/// (theta, phi), (r, phi), (rho, phi, z), (r, theta, phi). Derived names such as x on the sphere are substituted.
struct Model {
  Geometry geometry = Geometry::cartesian;
  std::vector<ModelAxis> axes{};
  Formula potential{};  ///< The scalar potential. It may be complex, and hold deltas.
  std::int64_t first = 0;
  std::optional<std::int64_t> states{};  ///< Unset: all bound states.
  double tolerance = 1e-10;
  int l = 0;
  int dimension = 3;
  std::optional<int> m{};
  Quad magnetic_field = 0;  ///< In 1/length², so that H gains c(B L_z + B²ρ²/4).
  /// If there are any, the states too must be accurate to about the tolerance.
  std::vector<std::pair<std::string, Formula>> observables{};

  /// The rest of the Hamiltonian, where `ModelAxis::kinetic` and `magnetic_field` cannot say it. They then mean
  /// nothing.
  std::optional<Form> kinetic{};

  Scope scope{};           ///< For parsing the equation and its conditions.
  std::string equation{};  ///< As typed; empty for a potential.
  std::vector<std::string> conditions{};
  std::optional<std::complex<double>> near{};
  std::vector<std::vector<double>> probe{};

  std::map<std::string, std::shared_ptr<const TableFunction>> tables{};
  std::vector<std::string> warnings{};

  /// Set for a Hamiltonian with several components. It then holds the whole operator.
  std::shared_ptr<const Components> components{};
  bool keeps_coordinates = false;  ///< Its states stand beside those of another solve.
  bool descending = false;         ///< The equation is solved for −E.

  std::vector<double> energies{};   ///< Set for scattering.
  bool sums_partial_waves = false;  ///< A radial problem that gives no l.
  bool seeks_resonances = false;    ///< `states` then counts those.
};

/// Validates the problem, infers its geometry, applies its units and reads its tables. Throws InputError.
Model make_model(const Problem& problem);
/// With these functions in place of the tables of the problem.
Model make_model(const Problem& problem, std::map<std::string, std::shared_ptr<const TableFunction>> tables);

}  // namespace ketgrid::detail
