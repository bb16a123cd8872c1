#pragma once

#include <vector>

#include "formula/features.hpp"
#include "survey/critical_point.hpp"

// What the formula's own tree says about where the potential does something.

namespace ketgrid::detail::space {

/// For each axis, the places that `find_features` gives and the breaks that the user named.
std::vector<std::vector<Feature>> axis_features(const Model& model);

/// Where those arguments of exp, sqrt, abs and the like that mix several variables are least, greatest or zero.
std::vector<Point> argument_centres(const Model& model, const Point& base);

/// The normals of the planes on which an argument of abs, a comparison or the like vanishes, if it mixes variables.
std::vector<Point> kink_normals(const Model& model);

/// The formula has abs, a comparison or the like.
bool has_kinks(const Formula& formula);

/// The argument of one of those mixes variables.
bool has_mixed_kinks(const Model& model);

/// The formula has an operation that is not analytic everywhere.
bool may_be_rough(const Formula& formula);

/// Code points to nothing. But where a valley deepens or its walls give way, V dips on a line along its flank. These
/// are the lowest such places on the line along `axis` that passes `well` at one width.
std::vector<Point> dips_on_flank(const Model& model, const CriticalPoint& well, int axis);

/// A smooth part of the formula that is 0 or nearly so far from its peak, such as a Gaussian.
struct Bump {
  Field shape;
  double height = 0;
};

std::vector<Bump> find_bumps(const Model& model);

}  // namespace ketgrid::detail::space
