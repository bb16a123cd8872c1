#pragma once

#include "problem/geometry.hpp"
#include "problem/model.hpp"
#include "problem/units.hpp"

namespace ketgrid::detail {

/// Sets model.axes: the range, conditions and kinetic coefficient of each coordinate. Throws InputError.
void make_axes(const Problem& problem, const Coordinates& coordinates, const Scope& parameters, const UnitSystem& units,
               Model& model);

}  // namespace ketgrid::detail
