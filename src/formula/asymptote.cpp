#include "formula/asymptote.hpp"

#include <utility>

#include "formula/operations.hpp"

namespace ketgrid::detail {
namespace {

/// log(1/t) is at most t^−ε/(eε). This ε is below the powers that people write.
constexpr double logarithm_order = 1.0 / 16;

bool is_constant(const Asymptote& a) { return a.factor.is(0); }

/// Larger for the term that is larger as t → 0.
std::pair<double, double> growth(const Asymptote& a) { return {a.rate, -a.order}; }

const Asymptote& leading(const Asymptote& a, const Asymptote& b) {
  return is_constant(b) || (!is_constant(a) && growth(a) >= growth(b)) ? a : b;
}

Asymptote scaled(double number, const Asymptote& a) {
  return {number * a.limit, a.order, number * a.factor, a.rate, number * a.range};
}

/// Without its limit, and times something within `by`.
Asymptote remainder(const Asymptote& a, Interval by) { return {0, a.order, a.factor * by, a.rate}; }

Asymptote with_limit(double limit, Asymptote a) {
  a.limit += limit;
  a.range = {};
  return a;
}

/// Terms that cancel to rounding are taken to cancel exactly.
double cancelled_sum(double a, double b) {
  constexpr double relative_rounding = 8 * epsilon<double>;
  return abs(a + b) < relative_rounding * abs(a) ? 0 : a + b;
}

}  // namespace

Asymptote Asymptote::within(Interval range) {
  if (range.width() == 0) return {.limit = range.lower, .range = range};
  return {.factor = range, .range = range};
}

bool Asymptote::grows() const { return !is_constant(*this) && growth(*this) > std::pair(0.0, 0.0); }
bool Asymptote::settles() const { return is_constant(*this) || growth(*this) < std::pair(0.0, 0.0); }

/// Of t^order·e^(rate·(1/t − 1)), which is 1 at t = 1 and turns at t = rate/order.
Interval Asymptotics::scale_range(double order, double rate) const {
  if (order == 0 && rate == 0) return {1, 1};
  const auto at = [&](double t) { return exp(order * log(t) + rate * (1 / t - 1)); };
  const double at_zero = std::pair(rate, -order) > std::pair(0.0, 0.0) ? infinity : 0;
  const Interval ends = Interval::between(1, least_ > 0 ? at(least_) : at_zero);
  const double turn = rate / order;
  return least_ < turn && turn < 1 ? hull(ends, Interval::point(at(turn))) : ends;
}

Interval Asymptotics::factor_on_scale(const Asymptote& a, const Asymptote& scale) const {
  return is_constant(a) ? a.factor : a.factor * scale_range(a.order - scale.order, a.rate - scale.rate);
}

Asymptote Asymptotics::narrowed(Asymptote a) const {
  if (!isfinite(a.limit) || a.factor.lower == infinity || a.factor.upper == -infinity)
    return Asymptote::within(a.range);
  a.range = intersection(a.range, Interval::point(a.limit) + factor_on_scale(a, {}));
  // Terms that neither grow nor settle say no more than the range.
  return a.grows() || a.settles() ? a : Asymptote::within(a.range);
}

/// The same function with no limit.
Asymptote Asymptotics::single_term(const Asymptote& a) const {
  if (a.limit == 0) return a;
  if (!a.grows()) return {.factor = a.range, .range = a.range};
  const Interval fall = scale_range(-a.order, -a.rate);
  return {0, a.order, intersection(a.factor + a.limit * fall, a.range * fall), a.rate, a.range};
}

Asymptote Asymptotics::sum(const Asymptote& a, const Asymptote& b) const {
  const Asymptote& lead = leading(a, b);
  const Interval first = factor_on_scale(a, lead), second = factor_on_scale(b, lead);
  const Interval factor = first.width() == 0 && second.width() == 0
                              ? Interval::point(cancelled_sum(first.lower, second.lower))
                              : first + second;
  return {cancelled_sum(a.limit, b.limit), lead.order, factor, lead.rate};
}

Asymptote Asymptotics::product(const Asymptote& a, const Asymptote& b) const {
  if (is_constant(a)) return scaled(a.limit, b);
  if (is_constant(b)) return scaled(b.limit, a);
  if (a.settles() && b.settles() && a.limit != 0 && b.limit != 0) {
    // ab − a₀b₀ = (a − a₀)b + a₀(b − b₀)
    return with_limit(a.limit * b.limit, sum(remainder(a, b.range), remainder(b, Interval::point(a.limit))));
  }
  const Asymptote x = single_term(a), y = single_term(b);
  return {0, x.order + y.order, &a == &b ? square(x.factor) : x.factor * y.factor, x.rate + y.rate};
}

Asymptote Asymptotics::power(const Asymptote& a, double exponent) const {
  const auto raised = [](Interval base, double to) {
    return to == -1 ? inverse(base) : detail::operate(Op::power, base, Interval::point(to));
  };
  const Interval way = hull(a.range, Interval::point(a.limit));
  if (a.settles() && a.limit != 0 && (exponent > 0 || !way.contains(0))) {
    const Interval slope = exponent * raised(way, exponent - 1);
    return with_limit(pow(a.limit, exponent), remainder(a, slope));
  }
  const Asymptote x = single_term(a);
  return {0, x.order * exponent, raised(x.factor, exponent), x.rate * exponent};
}

/// Of an exponent c + s/t, where s is enclosed and keeps its sign.
Asymptote Asymptotics::exponential(const Asymptote& a) const {
  const Interval s = factor_on_scale(a, {.order = -1});
  if (s.contains(0)) return Asymptote::within({0, infinity});
  const double rate = s.upper < 0 ? s.upper : s.lower;
  const Interval excess = (s - Interval::point(rate)) * scale_range(-1, 0) + Interval::point(a.limit + rate);
  Interval factor = detail::operate(Op::exp, excess, excess);
  // What underflows at t = 1 need not later.
  factor.upper = std::max(factor.upper, std::numeric_limits<double>::min());
  factor.lower = std::min(factor.lower, std::numeric_limits<double>::max());
  return {0, 0, factor, rate};
}

/// A function, whose values are `range`, of an argument that grows.
Asymptote Asymptotics::of_large(Op op, const Asymptote& a, Interval range) const {
  if (op == Op::exp) return exponential(a);
  if (op == Op::expm1) return with_limit(-1, exponential(a));
  if (a.range.contains(0)) return Asymptote::within(range);
  const double sign = a.range.lower > 0 ? 1 : -1;
  const Asymptote size = scaled(sign, a);
  const Interval one{1, 1};
  const Interval small = detail::operate(Op::exp, -2 * size.range, {});  // e^(−2|a|)
  // erfc x ≤ e^(−x²) ≤ e^(1/4 − x)
  const auto complement = [&](double by) {
    return remainder(exponential(scaled(-1, size)), by * Interval{0, exp(0.25)});
  };
  // clang-format off
  switch (op) {
    case Op::cosh: return remainder(exponential(size), 0.5 * (one + small));
    case Op::sinh: return remainder(exponential(size), 0.5 * sign * (one - small));
    case Op::sech: return remainder(exponential(scaled(-1, size)), 2 * inverse(one + small));
    case Op::tanh: return with_limit(sign, remainder(exponential(scaled(-2, size)), -2 * sign * inverse(one + small)));
    case Op::erf: return with_limit(sign, complement(-sign));
    case Op::erfc: return with_limit(1 - sign, complement(sign));
    case Op::atan: return with_limit(sign * pi<double>() / 2, remainder(power(size, -1), -sign * Interval{0, 1}));
    default: return Asymptote::within(range);
  }
  // clang-format on
}

Asymptote Asymptotics::terms(Op op, const Asymptote& a, const Asymptote& b, Interval range) const {
  // clang-format off
  switch (op) {
    case Op::add: return sum(a, b);
    case Op::subtract: return sum(a, scaled(-1, b));
    case Op::negate: return scaled(-1, a);
    case Op::multiply: return product(a, b);
    case Op::divide: {
      Asymptote reciprocal = power(b, -1);
      reciprocal.range = inverse(b.range);
      return product(a, narrowed(reciprocal));
    }
    case Op::sqrt: return power(a, 0.5);
    case Op::power: return is_constant(b) ? power(a, b.limit) : Asymptote::within(range);
    case Op::abs:
      if (a.range.lower >= 0) return a;
      return a.range.upper <= 0 ? scaled(-1, a) : either(a, scaled(-1, a));
    case Op::min: case Op::max: {
      const Interval lead = narrowed(sum(a, scaled(-1, b))).range;
      if (lead.lower < 0 && lead.upper > 0) return either(a, b);
      return (lead.lower >= 0) == (op == Op::max) ? a : b;
    }
    case Op::less: case Op::less_equal:
      return Asymptote::within(detail::operate(op, narrowed(sum(a, scaled(-1, b))).range, {0, 0}));
    case Op::equal: case Op::not_equal: case Op::atan2: case Op::sign: case Op::step: case Op::fraction: case Op::delta:
    case Op::polygamma: case Op::bessel_j: case Op::bessel_y: case Op::bessel_i:
      return Asymptote::within(range);
    case Op::floor: return a.grows() ? sum(a, Asymptote::within({-1, 0})) : Asymptote::within(range);
    case Op::log1p:
      if (!a.grows()) break;
      return terms(Op::log, narrowed(sum(a, Asymptote::within({1, 1}))), b, range);
    case Op::bessel_k: {
      // e^x·K(x) falls with x.
      if (!a.grows() || !(a.range.lower > 0)) return Asymptote::within(range);
      constexpr double largest_argument = 100;  // Neither factor leaves the range of double there.
      const double x = std::min(a.range.lower, largest_argument);
      return remainder(exponential(scaled(-1, a)), {0, exp(x) * detail::operate(op, x, b.limit)});
    }
    default: break;
  }
  // clang-format on
  if (const Asymptote x = single_term(a); op == Op::log && x.rate == 0 && x.order != 0) {
    const Interval logarithm = Interval{0, 1 / (std::numbers::e * logarithm_order)};
    return sum({.order = -logarithm_order, .factor = -x.order * logarithm},
               Asymptote::within(detail::operate(op, x.factor, {})));
  }
  if (a.grows()) return of_large(op, a, range);
  if (!a.settles()) return Asymptote::within(range);
  // The mean value theorem, between the limit and the value.
  const Interval way = hull(a.range, Interval::point(a.limit));
  const Interval slope = derivative_range(op, way, detail::operate(op, way, way));
  return with_limit(detail::operate(op, a.limit, a.limit), remainder(a, slope));
}

Asymptote Asymptotics::operate(Op op, const Asymptote& a, const Asymptote& b) const {
  const Interval range = op == Op::multiply && &a == &b ? square(a.range) : detail::operate(op, a.range, b.range);
  Asymptote result = terms(op, a, b, range);
  result.range = intersection(result.range, range);
  return narrowed(result);
}

Asymptote Asymptotics::either(const Asymptote& a, const Asymptote& b) const {
  const bool same_limit = a.limit == b.limit;
  const Asymptote x = same_limit ? a : single_term(a), y = same_limit ? b : single_term(b);
  const Asymptote& lead = leading(x, y);
  return {x.limit, lead.order, hull(factor_on_scale(x, lead), factor_on_scale(y, lead)), lead.rate,
          hull(a.range, b.range)};
}

}  // namespace ketgrid::detail
