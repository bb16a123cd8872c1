#include "basis/axis_grid.hpp"

#include <cmath>
#include <numbers>

namespace ketgrid::detail::space {

bool AxisDomain::pinched(int end) const {
  if (measure == Measure::flat) return false;
  return end == 0 ? lower == 0 : measure == Measure::sine && upper >= std::numbers::pi;
}

Measure measure_of(Geometry geometry, std::size_t axis) {
  if (geometry == Geometry::spherical) return std::array{Measure::radius_squared, Measure::sine, Measure::flat}[axis];
  if (axis > 0) return Measure::flat;
  if (geometry == Geometry::sphere) return Measure::sine;
  return geometry == Geometry::polar || geometry == Geometry::cylindrical ? Measure::radius : Measure::flat;
}

double density(Measure measure, double x) {
  switch (measure) {
    case Measure::radius:
      return x;
    case Measure::radius_squared:
      return x * x;
    case Measure::sine:
      return std::sin(x);
    default:
      return 1;
  }
}

std::shared_ptr<const AxisBasis> AxisGrid::basis(AxisClass kind) const {
  kind.odd_m &= depends_on_m();
  const std::lock_guard lock(mutex_);
  auto& basis = bases_[kind];
  if (!basis) basis = std::make_shared<const AxisBasis>(make_basis(kind));
  return basis;
}

}  // namespace ketgrid::detail::space
