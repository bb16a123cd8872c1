#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/scalar.hpp"
#include "problem/expansion.hpp"

namespace ketgrid::detail {

/// An eigenvalue at one resolution, or a sample of the solution of a boundary value problem.
struct Level {
  Quad value = 0;
  std::optional<double> imaginary{};
  /// Rounding, at its true size for this level. No refinement lowers it.
  double rounding = 0;
  /// Any other error that comparing two resolutions does not show: iteration, box, an axis that was not refined.
  double hidden = 0;
  std::map<std::string, double> labels{};
  /// The energy in the highest modes of the basis, if known. The next resolution should move the level by a share of
  /// it.
  double in_top_modes = 0;
  std::vector<double> weights{};  ///< The share of each component, if there are several.
  /// Set for a sample that is judged by itself: the tolerance allows its share of this.
  std::optional<double> scale{};
};

/// What one resolution gives. Level k of successive resolutions is the same level.
struct Approximation {
  std::vector<Level> levels{};
  std::size_t unknowns = 0;
  /// A distance to a level that was not returned: the scale for the tolerance when the levels returned show no gap.
  /// It counts only as far as two resolutions agree on it.
  double spacing = 0;
  /// Set for a boundary value problem: the size of the solution. Its first levels are the probes.
  std::optional<double> solution_scale{};
  /// The error is known to fall by a large factor at each refinement, so two resolutions suffice. Otherwise the rate is
  /// measured on three.
  bool spectral = false;
  bool quad = false;  ///< Computed in quad precision.
  /// The formula shows that no well lies outside the grid or between its nodes. Otherwise wells were only searched for.
  bool checked = false;
  /// Why this resolution cannot count as converged whatever its levels do, for instance that one may be missing.
  std::string doubt{};
  /// With a `doubt`: a level may be missing, though none below this energy. That would renumber the levels above it.
  double missing_above = infinity;
  std::vector<std::string> warnings{};
  std::shared_ptr<const Wavefunctions> wavefunctions{};
};

/// What the loop knows of one level of the latest resolution.
struct Evidence {
  double error = 0;    ///< Infinite after the first resolution.
  double allowed = 0;  ///< What the tolerance allows.
};

/// One geometry's way to turn a model into ever finer eigenproblems. The loop in loop.hpp drives them all.
class Discretisation {
 public:
  virtual ~Discretisation() = default;

  /// Solves at the present resolution. Honours `points` on an axis. May throw Interrupted or ResourceError, upon
  /// which the loop keeps the previous resolution.
  virtual Approximation solve() = 0;

  /// Moves to a finer resolution, or returns why there is none.
  virtual std::optional<std::string> refine(std::span<const Evidence> evidence) = 0;
};

}  // namespace ketgrid::detail
