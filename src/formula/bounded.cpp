#include "formula/bounded.hpp"

#include <algorithm>

namespace ketgrid::detail {
namespace {

/// An upper bound on |f′(a)|, given value = f(a).
double slope_bound(Op op, double a, double value) {
  // clang-format off
  switch (op) {
    case Op::sin: case Op::cos: return sqrt(std::max(1 - value * value, epsilon<double>));
    case Op::tan: return 1 + value * value;
    case Op::asin: case Op::acos: case Op::acosh: return 1 / sqrt(std::max(abs(1 - a * a), epsilon<double>));
    case Op::atan: return 1 / (1 + a * a);
    case Op::sinh: return 1 + abs(value);
    case Op::cosh: case Op::sech: return value * std::min(1.0, abs(a));
    case Op::tanh: return 1 - value * value;
    case Op::asinh: return 1 / std::max(1.0, abs(a));
    case Op::atanh: return 1 / (1 - a * a);
    case Op::exp: return value;
    case Op::expm1: return 1 + value;
    case Op::log: return 1 / a;
    case Op::log1p: return 1 / (1 + a);
    case Op::gamma: return abs(value * polygamma(0, a));
    case Op::erfcx: return a < 1 ? 2 * (1 + abs(a)) * value : value / a;
    default: return 2 * std::numbers::inv_sqrtpi * exp(-a * a);  // erf and erfc
  }
  // clang-format on
}

double inherited_error(Op op, Bounded a, Bounded b, double value) {
  if (isinf(a.value) || isinf(b.value)) return 0;
  switch (op) {
    case Op::sqrt:
      return a.bound < a.value ? a.bound / (2 * value) : sqrt(a.bound);
    case Op::power:
      if (a.value == 0) return b.value > 0 ? pow(a.bound, b.value) : 0;
      return abs(value) * (abs(b.value / a.value) * a.bound + (b.bound > 0 ? abs(log(abs(a.value))) * b.bound : 0));
    case Op::polygamma:
      return abs(operate(op, a.value, b.value + 1)) * a.bound;
    case Op::bessel_j:
    case Op::bessel_y:
    case Op::bessel_i:
    case Op::bessel_k:
      // f′ = νf/a ∓ the next order. Near a zero the function's own rounding is like that of its argument.
      if (a.value == 0) return 0;
      return (abs(value * b.value / a.value) + abs(operate(op, a.value, b.value + 1))) * a.bound;
    case Op::atan2:
      return (abs(b.value) * a.bound + abs(a.value) * b.bound) / (square(a.value) + square(b.value));
    default:
      return slope_bound(op, a.value, value) * a.bound;
  }
}

/// The nearest argument for which the operation is defined.
double into_domain(Op op, double a, double b) {
  // clang-format off
  switch (op) {
    case Op::sqrt: case Op::log: return std::max(a, 0.0);
    case Op::power: return b == std::floor(b) ? a : std::max(a, 0.0);
    case Op::asin: case Op::acos: case Op::atanh: return std::clamp(a, -1.0, 1.0);
    case Op::acosh: return std::max(a, 1.0);
    case Op::log1p: return std::max(a, -1.0);
    default: return a;
  }
  // clang-format on
}

}  // namespace

Bounded operate(Op op, Bounded a, Bounded b) {
  if (const double edge = into_domain(op, a.value, b.value); abs(edge - a.value) <= a.bound && isfinite(a.bound))
    a.value = edge;
  const double value = operate(op, a.value, b.value);
  // clang-format off
  switch (op) {
    case Op::less: case Op::less_equal: case Op::equal: case Op::not_equal: case Op::sign: case Op::step:
    case Op::floor: case Op::delta:
      return {value, 0};
    case Op::abs: case Op::fraction:
      return {value, a.bound};
    case Op::min: case Op::max:
      if (abs(a.value - b.value) < a.bound + b.bound) return {value, std::max(a.bound, b.bound)};
      return {value, value == a.value ? a.bound : b.bound};
    case Op::sinh: case Op::cosh: case Op::tanh: case Op::sech: case Op::asinh: case Op::acosh: case Op::atanh:
      // The C library promises two units in the last place for these, and one for the others.
      return {value, inherited_error(op, a, b, value) + 2 * epsilon<double> * abs(value)};
    case Op::erfc: case Op::erfcx:
      return {value, inherited_error(op, a, b, value) + 6 * epsilon<double> * abs(value)};
    default:
      return {value, inherited_error(op, a, b, value) + epsilon<double> * abs(value)};
  }
  // clang-format on
}

}  // namespace ketgrid::detail
