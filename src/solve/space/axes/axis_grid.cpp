#include "solve/space/axes/axis_grid.hpp"

#include <cmath>
#include <numbers>

namespace ketgrid::detail::space {

bool AxisDomain::pinched(int end) const {
  if (measure == Measure::flat) return false;
  return end == 0 ? lower == 0 : measure == Measure::sine && upper >= std::numbers::pi;
}

double AxisDomain::density(double x) const {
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

}  // namespace ketgrid::detail::space
