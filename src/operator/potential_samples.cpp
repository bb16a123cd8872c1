#include "operator/potential_samples.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace ketgrid::detail::space {
namespace {

/// In units of the kinetic energy: below this depth a node lies so near a pole that a formula that cancels there has
/// lost its digits.
constexpr double cancelling_depth = 300;
/// A wall so many times the kinetic energy is infinite to any state. V is clipped there, to keep products in range.
constexpr double solid_wall = 1e12;

/// Takes the values again in quad precision where they lie deep in a pole at which the formula cancels.
void mend_cancellation(const Setting& setting, const std::vector<std::span<const double>>& coordinates,
                       std::vector<double>& values) {
  if (std::ranges::none_of(setting.survey.critical_points, &CriticalPoint::cancels)) return;
  const Field precise = setting.potential.in_quad();
  const double deep = setting.offset - cancelling_depth * setting.kinetic_scale;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] < deep || !isfinite(values[i])) values[i] = precise(point_on_grid(coordinates, i));
  }
}

/// The point is the centre of a repulsive core, in which ∞ − ∞ or 1/0 stands for a wall like that beside it.
bool is_in_core(const Setting& setting, Point point) {
  constexpr double beside = 1e-7;
  for (int a = 0; a < setting.region.axes(); ++a) {
    const double step = beside * (1 + 0.3 * a) * setting.survey.main_well().width(a);
    point[a] += point[a] + step < setting.region.end(a, 1) ? step : -step;
  }
  const double value = setting.potential.in_quad()(point);
  return isfinite(value) && value > solid_wall * setting.kinetic_scale;
}

[[noreturn]] void refuse_value(const Setting& setting, const Point& point, double value) {
  throw InputError(fmt::format("the potential is {} at {}; give the axes ranges on which it is finite",
                               isnan(value) ? "not a number" : "not finite", describe_point(setting.model, point)));
}

}  // namespace

std::vector<double> sample_potential(const Setting& setting, const Space& space, int axis,
                                     const Vector<double>& points) {
  std::vector<const Vector<double>*> places(space.axes());
  if (axis >= 0) places[axis] = &points;
  const auto coordinates = space.coordinates(places);
  auto values = setting.potential.on_grid(coordinates);
  mend_cancellation(setting, coordinates, values);
  // No state on this grid can tell a higher wall from this one.
  double ceiling = square(solid_wall) * setting.kinetic_scale;
  for (int a = 0; a < space.axes(); ++a) {
    ceiling =
        std::max(ceiling, solid_wall * setting.region.kinetic(a) * space.basis(a).stiffness.diagonal().maxCoeff());
  }
  const double offset = setting.offset;
  for (std::size_t i = 0; i < values.size(); ++i) {
    // In a formula, +∞ is an overflow in a steep wall. Code may mean a hard wall by it.
    if (!isfinite(values[i]) && (values[i] != infinity || setting.potential.opaque())) {
      const Point point = point_on_grid(coordinates, i);
      if (!is_in_core(setting, point)) refuse_value(setting, point, values[i]);
      values[i] = infinity;
    }
    values[i] = std::min(values[i] - offset, ceiling);
  }
  return space.averaged(std::move(values), places);
}

}  // namespace ketgrid::detail::space
