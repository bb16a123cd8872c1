#include "problem/continuation.hpp"

#include <algorithm>

#include "core/scalar.hpp"

namespace ketgrid::detail {
namespace {

constexpr double tail_power = 6;

/// Begins with slope 1 and approaches reach/6.
double tail_shape(double distance, double reach) {
  return -std::expm1(-tail_power * std::log1p(distance / reach)) * reach / tail_power;
}

/// The reach at which the shape changes `ratio` times as much over `far` inward as over `near`.
double fit_reach(double near, double far, double ratio) {
  double low = far, high = 1e6 * far;
  for (int step = 0; step < 64; ++step) {
    const double reach = sqrt(low) * sqrt(high);
    (tail_shape(-far, reach) / tail_shape(-near, reach) > ratio ? low : high) = reach;
  }
  return high;
}

/// Last rows that go up and down show their scatter, whatever their digits claim.
double end_scatter(std::span<const double> y) {
  if (y.size() < 30) return 0;
  double scatter = 0;
  int turns = 0;
  for (std::size_t row = y.size() - 10; row + 1 < y.size(); ++row) {
    if ((y[row + 1] - y[row]) * (y[row] - y[row - 1]) >= 0) continue;
    scatter = std::max(scatter, std::min(abs(y[row + 1] - y[row]), abs(y[row] - y[row - 1])));
    ++turns;
  }
  return turns > 2 ? scatter : 0;
}

}  // namespace

Continuation::Continuation(std::span<const double> x, std::span<const double> y, const Jet& end, double rounding) {
  const std::size_t last = x.size() - 1;
  rounding = std::max(rounding, end_scatter(y));
  // The trend is read from rows that differ by far more than their rounding, on the last branch of the curve.
  const auto step_inward = [&](std::size_t from) {
    std::size_t row = from - 1;
    while (row > 0 && (abs(y[row] - y[from]) < 40 * rounding || from - row < last / 100)) --row;
    return row;
  };
  reach_ = x[last] - x[last - 1];
  if (y[last] == y[last - 1] && y[last] == y[last - 2]) return;
  const std::size_t second = std::max<std::size_t>(step_inward(last), 1), third = step_inward(second);
  const double near = x[last] - x[second], far = x[last] - x[third];
  const double outer = (y[last] - y[second]) / near, inner = (y[second] - y[third]) / (far - near);
  const double noise = 2 * rounding * (1 / near + 1 / (far - near));
  slope_ = outer;
  if (outer * inner > 0 && abs(outer) < abs(inner) - noise) {
    kind_ = Kind::tail;
    reach_ = fit_reach(near, far, (y[last] - y[third]) / (y[last] - y[second]));
    slope_ = (y[second] - y[last]) / tail_shape(-near, reach_);
  } else if (outer > 0 && y[last] > y[last - 1]) {
    kind_ = Kind::wall;
    slope_ = std::max(end.slope, outer);
    curvature_ = std::max(end.curvature, 0.0);
    reach_ = tail_power * std::max(near, x[last] - x[std::ranges::min_element(y) - y.begin()]);
  } else if (outer < 0) {
    slope_ = std::min(end.slope, outer);
    reach_ = tail_power * std::min(x[last] - x[0], 4 * far * abs(outer / (outer - inner)));
  }
}

Continuation::Terms Continuation::terms(int side) const {
  if (kind_ == Kind::wall) {
    if (side < 0) return {.slope = slope_, .reach = reach_};
    if (side == 0) return {.polynomial = {slope_, curvature_ / 2}};
    return {.polynomial = {1.25 * slope_, curvature_, square(curvature_) / slope_}};
  }
  const bool further = side * slope_ > 0;
  if (kind_ == Kind::level) return {.slope = further ? 2 * slope_ : 0, .reach = reach_};
  if (side == 0) return {.slope = slope_, .reach = reach_};
  return {.slope = (further ? 1.25 : 0.75) * slope_, .reach = further ? 2 * reach_ : reach_ / 4};
}

double Continuation::change(double distance, int side) const {
  const auto [p, slope, reach] = terms(side);
  if (p[0] == 0) return slope * tail_shape(distance, reach);
  return isinf(distance) ? distance : distance * (p[0] + distance * (p[1] + distance * p[2]));
}

Formula Continuation::change(const Formula& distance, int side) const {
  const auto [p, slope, reach] = terms(side);
  const auto number = [](double value) { return Formula::constant(value); };
  if (p[0] != 0) return distance * (number(p[0]) + distance * (number(p[1]) + distance * number(p[2])));
  const Formula rest = Formula::apply(Op::power, {number(1) + distance / number(reach), number(-tail_power)});
  return number(slope * reach / tail_power) * (number(1) - rest);
}

}  // namespace ketgrid::detail
