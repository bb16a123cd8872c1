#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "formula/scope.hpp"
#include "ketgrid/problem.hpp"

namespace ketgrid::detail {

std::string_view geometry_name(Geometry geometry);
/// Throws InputError.
Geometry find_geometry(std::string_view name);

struct Coordinates {
  Geometry geometry = Geometry::cartesian;
  std::vector<std::string> names{};
};

/// The given geometry, or the one that fits the names in the formulas and under `axes`. Parameters are no coordinates.
Coordinates choose_coordinates(const Problem& problem, const Scope& parameters);

/// Adds the coordinates as variables and, unless a parameter hides them, the names derived from them.
void declare_coordinates(const Coordinates& coordinates, Scope& scope);

}  // namespace ketgrid::detail
