#pragma once

#include "survey/critical_point.hpp"

namespace ketgrid::detail::space {

/// The least that the lowest level of a deep, smooth well in Cartesian coordinates lies above its bottom, from its
/// normal modes. 0 for any other critical point. `depth` is how far V rises about it along the axes.
double least_zero_point(const Region& region, const Field& field, const CriticalPoint& critical, double depth);

}  // namespace ketgrid::detail::space
