#pragma once

#include <algorithm>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// The real numbers from `lower` to `upper`, either of which may be infinite. Bounds are rounded to nearest, not
/// outward, so an enclosure holds to the rounding of the formula itself. Nothing known is the whole line.
struct Interval {
  double lower = -infinity;
  double upper = infinity;

  static Interval point(double value) { return isnan(value) ? Interval{} : Interval{value, value}; }
  /// The ends in either order.
  static Interval between(double a, double b) { return a <= b ? Interval{a, b} : b < a ? Interval{b, a} : Interval{}; }

  [[nodiscard]] double width() const { return upper - lower; }
  [[nodiscard]] double magnitude() const { return std::max(-lower, upper); }
  [[nodiscard]] bool contains(double value) const { return lower <= value && value <= upper; }
  [[nodiscard]] bool is(double value) const { return lower == value && upper == value; }
};

inline Interval hull(Interval a, Interval b) { return {std::min(a.lower, b.lower), std::max(a.upper, b.upper)}; }

/// Of two enclosures of the same thing. If rounding parts them, the gap between them.
inline Interval intersection(Interval a, Interval b) {
  return Interval::between(std::max(a.lower, b.lower), std::min(a.upper, b.upper));
}

inline Interval operator-(Interval a) { return {-a.upper, -a.lower}; }

inline Interval operator+(Interval a, Interval b) {
  const double lower = a.lower + b.lower;
  const double upper = a.upper + b.upper;
  return {isnan(lower) ? -infinity : lower, isnan(upper) ? infinity : upper};
}

inline Interval operator-(Interval a, Interval b) { return a + -b; }

/// An infinite bound is never reached, so 0·∞ is 0.
inline Interval operator*(Interval a, Interval b) {
  const auto times = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
  const double ll = times(a.lower, b.lower), lu = times(a.lower, b.upper);
  const double ul = times(a.upper, b.lower), uu = times(a.upper, b.upper);
  return {std::min(std::min(ll, lu), std::min(ul, uu)), std::max(std::max(ll, lu), std::max(ul, uu))};
}

inline Interval operator*(double a, Interval b) { return Interval::point(a) * b; }

inline Interval inverse(Interval a) {
  if ((a.lower < 0 && a.upper > 0) || a.is(0)) return {};
  return {a.upper == 0 ? -infinity : 1 / a.upper, a.lower == 0 ? infinity : 1 / a.lower};
}

inline Interval operator/(Interval a, Interval b) { return a * inverse(b); }

inline Interval abs(Interval a) { return {std::max({a.lower, -a.upper, 0.0}), a.magnitude()}; }

inline Interval square(Interval a) {
  const Interval size = abs(a);
  return {size.lower * size.lower, size.upper * size.upper};
}

/// The values of an operation wherever it is defined. One of a single operand ignores `b`.
Interval operate(Op op, Interval a, Interval b);

/// Those of the derivative of a function of one operand, whose own values are `value`. The whole line across a jump.
Interval derivative_range(Op op, Interval a, Interval value);

}  // namespace ketgrid::detail
