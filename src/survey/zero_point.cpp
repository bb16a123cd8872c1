#include "survey/zero_point.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense_pairs.hpp"

namespace ketgrid::detail::space {
namespace {

/// A Morse well of depth D has its lowest level at Z(1 − Z/4D), where Z is the harmonic value. So with D above 2Z it
/// keeps 7/8 of Z. As much again is left for tunnelling.
constexpr double least_depth = 2;
constexpr double kept_share = 0.75;

/// ½Σω of the parabola through V at `step` widths from the critical point; 0 unless that has its minimum close by.
double harmonic_zero_point(const Region& region, const Field& field, const CriticalPoint& critical, double step) {
  const std::ptrdiff_t n = region.axes();
  const auto rise = [&](int a, double along_a, int b, double along_b) {
    Point point = critical.position;
    point[a] += along_a * step * critical.width(a);
    point[b] += along_b * step * critical.width(b);
    return field(point) - critical.value;
  };
  std::vector<double> hessian(n * n), curvatures(n);
  for (int a = 0; a < n; ++a) {
    for (int b = a; b < n; ++b) {
      const double difference =
          a == b ? rise(a, 1, a, 0) + rise(a, -1, a, 0)
                 : (rise(a, 1, b, 1) + rise(a, -1, b, -1) - rise(a, 1, b, -1) - rise(a, -1, b, 1)) / 4;
      if (!isfinite(difference) || (a == b && abs(rise(a, 1, a, 0) - rise(a, -1, a, 0)) > difference / 2)) return 0;
      const double weight =
          sqrt(region.kinetic(a) * region.kinetic(b)) / (square(step) * critical.width(a) * critical.width(b));
      hessian[a * n + b] = hessian[b * n + a] = weight * difference;
    }
  }
  dense_eigenpairs(n, hessian.data(), curvatures.data());
  double sum = 0;
  for (const double curvature : curvatures) sum += sqrt(std::max(curvature, 0.0) / 2);
  return curvatures[0] > 0 ? sum : 0;
}

}  // namespace

double least_zero_point(const Region& region, const Field& field, const CriticalPoint& critical, double depth) {
  // In widths: a nearer wall changes the level.
  constexpr double least_clearance = 3;
  if (region.geometry() != Geometry::cartesian || !critical.is_minimum || critical.roughness() != Roughness::smooth)
    return 0;
  for (int a = 0; a < region.axes(); ++a) {
    const double clearance = std::min(critical.position[a] - region.end(a, 0), region.end(a, 1) - critical.position[a]);
    if (clearance < least_clearance * critical.width(a)) return 0;
  }
  // A short step misses a dimple's flanks, and a long one cuts the corner of a curved valley.
  constexpr double short_step = 0.2, long_step = 1;  // In widths.
  const double harmonic = std::min(harmonic_zero_point(region, field, critical, short_step),
                                   harmonic_zero_point(region, field, critical, long_step));
  return depth > least_depth * harmonic ? kept_share * harmonic : 0;
}

}  // namespace ketgrid::detail::space
