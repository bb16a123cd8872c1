#pragma once

#include "problem/geometry.hpp"
#include "problem/model.hpp"
#include "problem/units.hpp"

namespace ketgrid::detail {

/// Whether `kinetic` and `mass` have a part in the problem.
bool uses_masses(const Problem& problem);

/// Sets model.axes: the range, conditions and kinetic coefficient of each coordinate. Returns those coefficients, which
/// may vary. Throws InputError.
std::vector<Formula> make_axes(const Problem& problem, const Coordinates& coordinates, const Scope& parameters,
                               const UnitSystem& units, Model& model);

/// What the problem says of this axis, which may be nothing.
const Axis& axis_settings(const Problem& problem, const std::string& name);

/// Whether that end of the axis (0 or 1) is finite, and neither the origin nor a pole of the coordinates.
bool is_wall(const Model& model, const ModelAxis& axis, int side);

}  // namespace ketgrid::detail
