#pragma once

#include <vector>

#include "scatter/scaled/eigenpairs.hpp"
#include "scatter/scaled/pole.hpp"

namespace ketgrid::detail::space::scaled {

/// Whether two poles of the search are too close to be refined apart.
bool are_neighbours(const Pole& first, const Pole& second);

/// Refines neighbouring poles of one sector on contours of their own. Those that do not stay put are left out.
/// `spacing` is the distance to the nearest other pole.
std::vector<Pole> refine_poles(const Setting& setting, std::vector<Pole> poles, double spacing, Work& work);

}  // namespace ketgrid::detail::space::scaled
