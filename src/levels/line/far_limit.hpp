#pragma once

#include <optional>

#include "levels/line/line.hpp"

namespace ketgrid::detail {

/// What the formula shows of the potential q/w toward infinity.
struct FarLimit {
  /// The potential stays above this far out: +∞ if it confines, −∞ if it falls without bound.
  double floor = 0;
  /// The continuum begins at the floor. Otherwise the potential keeps oscillating, and levels above the floor are out
  /// of reach.
  bool settled = true;
};

/// To within a factor of 2, the distance from `origin` over which the fastest sine or cosine in the formula gains this
/// phase. Infinite if none does.
double distance_of_phase(const Formula& formula, double origin, int direction, double gain);

/// Beyond `origin` in the `direction` ±1. Unset for code, where p or w has no limit, and if enclosures do not decide.
std::optional<FarLimit> enclose_far_limit(const SturmLiouville& form, double origin, int direction);

}  // namespace ketgrid::detail
