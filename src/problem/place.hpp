#pragma once

#include <vector>

#include "formula/formula.hpp"
#include "problem/expansion.hpp"

namespace ketgrid::detail {

/// A point of space, with each of its usual descriptions in the simplest form that is known.
struct Place {
  std::vector<Formula> cartesian{};
  Formula rho{};
  Formula phi{};
  Formula r{};
  Formula theta{};
};

Place cartesian_place(std::vector<Formula> x);
/// The point whose `count` coordinates in `geometry` are the variables.
Place variable_place(Geometry geometry, std::size_t count);
/// Applies the chart's rigid motion, or its inverse.
Place moved_place(const Place& place, const Chart& chart, bool inverse);
std::vector<Formula> coordinates_in(Geometry geometry, const Place& place);

/// x, y and z as functions of the `count` coordinates of a geometry with a radius, and the other way.
std::vector<Formula> cartesian_coordinates(Geometry geometry, std::size_t count);
std::vector<Formula> curvilinear_coordinates(Geometry geometry, std::size_t count);

}  // namespace ketgrid::detail
