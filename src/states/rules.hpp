#pragma once

#include <optional>
#include <vector>

#include "basis/axis_grid.hpp"
#include "problem/model.hpp"
#include "states/standard_state.hpp"

// Quadrature along one coordinate, for products of two states and a function.

namespace ketgrid::detail {

struct Panel {
  double lower = 0;
  double upper = 0;
  int points = 0;
};

/// The volume element is the product of this over the coordinates.
inline double measure(Geometry geometry, std::size_t axis, double x) {
  return space::density(space::measure_of(geometry, axis), x);
}

/// Panels on which Gauss's rule is exact for the product of any two of the factors' functions, powers of x apart.
std::vector<Panel> product_panels(std::span<const Factor* const> factors);

/// Cuts the panels at `x`, and at `layers` distances on either side that shrink geometrically. The layers have ever
/// fewer points, down to `fewest_points`.
void cut_panels(std::vector<Panel>& panels, double x, int layers = 0, int fewest_points = 8);

/// Gauss's rule on each panel, times the measure. Each `level` adds about a quarter more points.
AxisRule panel_rule(Geometry geometry, std::size_t axis, std::span<const Panel> panels, int level = 0);

/// The distinct factors of `states` on `axis`.
std::vector<const Factor*> factors_on(std::span<const StandardState> states, std::size_t axis);

/// A rule of about as many nodes as the basis has functions, for grids in many coordinates. It converges with `level`
/// for smooth integrands.
AxisRule compact_rule(const Model& model, std::span<const StandardState> states, std::size_t axis, int level);

}  // namespace ketgrid::detail
