#include "formula/interval.hpp"

#include "formula/operations.hpp"

namespace ketgrid::detail {
namespace {

constexpr Interval unit = Interval{1, 1};
constexpr Interval not_negative = Interval{0, infinity};

Interval monotone(Op op, Interval a, Interval domain = {}) {
  if (a.upper < domain.lower || a.lower > domain.upper) return {};
  const double lower = std::max(a.lower, domain.lower);
  const double upper = std::min(a.upper, domain.upper);
  const double first = operate(op, lower, lower);
  return Interval::between(first, lower == upper ? first : operate(op, upper, upper));
}

/// Whether a holds phase + n·period for a whole n.
bool holds_phase(Interval a, double phase, double period) {
  return !(a.width() < period) || std::ceil((a.lower - phase) / period) <= (a.upper - phase) / period;
}

/// sin or cos, which has a maximum at `crest`.
Interval wave(Op op, Interval a, double crest) {
  const bool top = holds_phase(a, crest, 2 * pi<double>());
  const bool bottom = holds_phase(a, crest + pi<double>(), 2 * pi<double>());
  if (top && bottom) return {-1, 1};
  const Interval ends = monotone(op, a);
  return {bottom ? -1 : ends.lower, top ? 1 : ends.upper};
}

/// A function that grows or falls exponentially. A value past the range of double is neither 0 nor infinite.
Interval steep(Op op, Interval a) {
  constexpr double largest = 1e290;
  Interval values = monotone(op, a);
  if (values.lower == infinity && isfinite(a.lower)) values.lower = largest;
  if (values.upper == -infinity && isfinite(a.upper)) values.upper = -largest;
  if (values.upper == 0 && op != Op::sinh && op != Op::expm1) values.upper = 1 / largest;
  return values;
}

Interval interval_power(Interval a, Interval b) {
  if (b.lower != b.upper) return monotone(Op::exp, b * monotone(Op::log, a, not_negative));
  const double exponent = b.lower;
  const auto raised = [&](Interval base) {
    return Interval::between(pow(std::max(base.lower, 0.0) + 0.0, exponent), pow(base.upper, exponent));
  };
  if (a.lower >= 0 || exponent != std::floor(exponent)) return a.upper < 0 ? Interval{} : raised(a);
  if (std::fmod(exponent, 2) == 0) return raised(abs(a));
  return a.upper <= 0 ? -raised(-a) : hull(-raised({0, -a.lower}), raised(a));
}

Interval truth(bool always, bool never) { return {always ? 1.0 : 0.0, never ? 0.0 : 1.0}; }

/// Off the cut, the angle of a box is extreme at its corners.
Interval angle(Interval y, Interval x) {
  if (x.lower <= 0 && y.lower <= 0 && y.upper >= 0) return {-pi<double>(), pi<double>()};
  return hull(Interval::between(std::atan2(y.lower, x.lower), std::atan2(y.lower, x.upper)),
              Interval::between(std::atan2(y.upper, x.lower), std::atan2(y.upper, x.upper)));
}

/// I and K are monotone. J and Y lie within their modulus √(J² + Y²), which falls with x and rises with |order|, so
/// that the next order's bounds their slopes.
Interval bessel_range(Bessel kind, Interval a, double order) {
  const bool whole = order == std::floor(order);
  if (a.lower < 0 && whole && (kind == Bessel::j || kind == Bessel::i)) {
    const Interval mirrored = (std::fmod(order, 2) == 0 ? 1 : -1) * bessel_range(kind, abs(a), order);
    return a.upper <= 0 ? mirrored : hull(mirrored, bessel_range(kind, {0, a.upper}, order));
  }
  if (a.upper < 0) return {};
  a.lower = std::max(a.lower, 0.0);
  const auto at = [&](double x) { return bessel(kind, order, x); };
  if (a.width() == 0) return Interval::point(at(a.lower));
  const bool regular = whole || order > 0;
  if (kind == Bessel::k || (kind == Bessel::i && regular)) return Interval::between(at(a.lower), at(a.upper));
  if (kind == Bessel::i) return {};
  // Both rise until their first zero or crest, which lies beyond the order.
  if (order >= 0 && a.upper <= (kind == Bessel::y ? order + 1 : order))
    return Interval::between(at(a.lower), at(a.upper));
  const auto modulus = [&](double nu) {
    const double size = std::hypot(bessel(Bessel::j, nu, a.lower), bessel(Bessel::y, nu, a.lower));
    return kind == Bessel::j && regular ? std::fmin(size, 1.0) : size;
  };
  const Interval within = modulus(abs(order)) * Interval{-1, 1};
  if (!isfinite(a.width())) return within;
  const double steepest = kind == Bessel::j && !whole && order < 1 ? infinity : modulus(abs(order) + 1);
  return intersection(within,
                      Interval::point(at(a.lower + a.width() / 2)) + steepest * a.width() * Interval{-0.5, 0.5});
}

/// Between its poles |Γ| is convex, and its least value for a > 0 is a little above 0.8856.
Interval gamma_range(Interval a) {
  constexpr double lowest_place = 1.4616321449683623;
  const Interval ends = Interval::between(a.lower == 0 ? infinity : gamma_function(a.lower), gamma_function(a.upper));
  if (a.lower >= 0) return a.contains(lowest_place) ? hull(ends, Interval::point(gamma_function(lowest_place))) : ends;
  if (holds_phase(a, 0, 1)) return {};
  return polygamma(0, a.lower) * polygamma(0, a.upper) > 0 ? ends : hull(ends, {0, 0});
}

}  // namespace

Interval operate(Op op, Interval a, Interval b) {
  const auto equal = [&] { return truth(a.is(b.lower) && a.is(b.upper), a.upper < b.lower || b.upper < a.lower); };
  // clang-format off
  switch (op) {
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::negate: return -a;
    case Op::power: return interval_power(a, b);
    case Op::less: return truth(a.upper < b.lower, a.lower >= b.upper);
    case Op::less_equal: return truth(a.upper <= b.lower, a.lower > b.upper);
    case Op::equal: return equal();
    case Op::not_equal: return unit - equal();
    case Op::min: return {std::min(a.lower, b.lower), std::min(a.upper, b.upper)};
    case Op::max: return {std::max(a.lower, b.lower), std::max(a.upper, b.upper)};
    case Op::abs: return abs(a);
    case Op::sin: return wave(op, a, pi<double>() / 2);
    case Op::cos: return wave(op, a, 0);
    case Op::tan: return holds_phase(a, pi<double>() / 2, pi<double>()) ? Interval{} : monotone(op, a);
    case Op::atan2: return angle(a, b);
    case Op::exp: case Op::expm1: case Op::sinh: case Op::erfc: return steep(op, a);
    case Op::cosh: case Op::sech: return steep(op, abs(a));
    case Op::asin: case Op::acos: case Op::atanh: return monotone(op, a, {-1, 1});
    case Op::acosh: return monotone(op, a, {1, infinity});
    case Op::log: case Op::sqrt: return monotone(op, a, not_negative);
    case Op::log1p: return monotone(op, a, {-1, infinity});
    case Op::gamma: return gamma_range(a);
    case Op::polygamma:
      if (!(a.lower > 0)) return {};
      return Interval::between(operate(op, a.lower, b.lower), operate(op, a.upper, b.lower));
    case Op::bessel_j: case Op::bessel_y: case Op::bessel_i: case Op::bessel_k:
      return bessel_range(*bessel_kind(op), a, b.lower);
    case Op::fraction: return std::floor(a.lower) == std::floor(a.upper) ? monotone(op, a) : Interval{0, 1};
    default: return monotone(op, a);
  }
  // clang-format on
}

Interval derivative_range(Op op, Interval a, Interval value) {
  const auto of = [](Op function, Interval x) { return operate(function, x, x); };
  const auto inverse_root = [&](Interval x) { return inverse(of(Op::sqrt, x)); };
  constexpr double erf_slope = 2 * std::numbers::inv_sqrtpi;
  // clang-format off
  switch (op) {
    case Op::negate: return -unit;
    case Op::abs: return {a.lower >= 0 ? 1.0 : -1.0, a.upper < 0 ? -1.0 : 1.0};
    case Op::sign: case Op::step: case Op::floor: case Op::delta:
      return value.width() == 0 ? Interval{0, 0} : Interval{};
    case Op::fraction: return value.width() < 1 ? unit : Interval{};
    case Op::log1p: return inverse(unit + a);
    case Op::gamma: return value * operate(Op::polygamma, a, {0, 0});
    case Op::sin: return of(Op::cos, a);
    case Op::cos: return -of(Op::sin, a);
    case Op::tan: return isfinite(value.width()) ? unit + square(value) : Interval{};
    case Op::asin: return inverse_root(unit - square(a));
    case Op::acos: return -inverse_root(unit - square(a));
    case Op::atan: return inverse(unit + square(a));
    case Op::sinh: return of(Op::cosh, a);
    case Op::cosh: return of(Op::sinh, a);
    case Op::tanh: return square(of(Op::sech, a));
    case Op::sech: return -(value * of(Op::tanh, a));
    case Op::asinh: return inverse_root(square(a) + unit);
    case Op::acosh: return inverse_root(square(a) - unit);
    case Op::atanh: return inverse(unit - square(a));
    case Op::exp: return value;
    case Op::expm1: return of(Op::exp, a);
    case Op::log: return inverse(a);
    case Op::sqrt: return 0.5 * inverse(value);
    case Op::erf: return erf_slope * of(Op::exp, -square(a));
    case Op::erfc: return -erf_slope * of(Op::exp, -square(a));
    case Op::erfcx: return intersection(2 * a * value - erf_slope * unit, -not_negative);
    default: return {};
  }
  // clang-format on
}

}  // namespace ketgrid::detail
