#pragma once

#include <vector>

#include "survey/critical_point.hpp"

// Outside its bounded factors and its branches a formula is analytic and of full size, so that any point tells whether
// an identity holds. These must each be sampled where they act.

namespace ketgrid::detail::space {

struct BranchSamples {
  /// In every branch that can be reached, and at the top, the middle and the bottom of every bounded factor.
  std::vector<Point> points{};
  std::vector<Point> peaks{};  ///< Those of them at which a factor is large that is small at every critical point.
  bool complete = false;       ///< Enclosures show that none is left out.
};

BranchSamples sample_branches(const Model& model, const std::vector<CriticalPoint>& critical_points);

/// Where a line along `axis` meets a kink or a jump whose place depends on other variables.
struct Crossing {
  Point point{};
  int axis = 0;
  bool aligned = false;  ///< Nearby, it is a plane at right angles to the axis.
};

/// On the lines through `points`, and on those through the middle of each piece that aligned crossings cut off.
std::vector<Crossing> find_crossings(const Model& model, const CriticalPoint& main_well, std::vector<Point> points);

}  // namespace ketgrid::detail::space
