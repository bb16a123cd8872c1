#pragma once

#include <type_traits>

#include "formula/operations.hpp"

namespace ketgrid::detail {

/// mantissa·e^exponent: a number that cannot overflow, for the points at which a plain evaluation did.
template <class Value>
struct Scaled {
  using Real = std::conditional_t<std::is_same_v<Value, Complex>, double, Value>;

  Value mantissa{};
  Real exponent{};

  static Real real_part(const Value& value) {
    if constexpr (std::is_same_v<Value, Complex>) {
      return value.real();
    } else {
      return value;
    }
  }

  static Scaled exponential(const Value& power) {
    const Real real = real_part(power);
    if (!(abs(real) > 200) || isinf(real)) return {operate(Op::exp, power, power), 0};
    return {exp(power - real), real};
  }

  /// Moves an extreme mantissa into the exponent, so that the product of two cannot overflow.
  [[nodiscard]] Scaled balanced() const {
    const Real size = abs(mantissa);
    if (size == 0 || !isfinite(size)) return {mantissa, 0};
    return size < 1e100 && size > 1e-100 ? *this : Scaled{mantissa / size, exponent + log(size)};
  }

  [[nodiscard]] Value plain() const {
    if (exponent == 0) return mantissa;
    const Real root = exp(exponent / 2);
    const auto scale = [&](const Real& part) { return part == 0 ? part : Real(part * root * root); };
    if constexpr (std::is_same_v<Value, Complex>) {
      return {scale(mantissa.real()), scale(mantissa.imag())};
    } else {
      return scale(mantissa);
    }
  }
};

/// For an operation f with f(λa, λb) = λ^degree f(a, b).
template <class Value>
Scaled<Value> operate_on_common_scale(Op op, const Scaled<Value>& a, const Scaled<Value>& b, int degree) {
  const bool a_leads = b.mantissa == Value(0) || (a.mantissa != Value(0) && a.exponent > b.exponent);
  const auto exponent = a_leads ? a.exponent : b.exponent;
  const auto reduced = [&](const Scaled<Value>& x) {
    return isfinite(abs(x.mantissa)) ? Scaled<Value>{x.mantissa, x.exponent - exponent}.plain() : x.mantissa;
  };
  return Scaled<Value>{operate(op, reduced(a), reduced(b)), exponent * degree}.balanced();
}

template <class Value>
Scaled<Value> operate(Op op, const Scaled<Value>& a, const Scaled<Value>& b) {
  using Number = Scaled<Value>;
  const auto on_mantissas = [&](const typename Number::Real& exponent) {
    return Number{operate(op, a.mantissa, b.mantissa), exponent}.balanced();
  };
  const auto logarithm = [&] { return Value(operate(Op::log, a.mantissa, a.mantissa) + a.exponent); };
  const Value x = a.plain();
  const auto real = Number::real_part(x);
  const bool large = abs(real) > 200;
  const Value outward = real < 0 ? Value(-x) : x;
  const auto times = [](Number number, double factor) { return Number{number.mantissa * factor, number.exponent}; };
  // clang-format off
  switch (op) {
    case Op::add: case Op::subtract: case Op::min: case Op::max:
      return operate_on_common_scale(op, a, b, 1);
    case Op::less: case Op::less_equal: case Op::equal: case Op::not_equal: case Op::atan2:
      return operate_on_common_scale(op, a, b, 0);
    case Op::multiply: return on_mantissas(a.exponent + b.exponent);
    case Op::divide: return on_mantissas(a.exponent - b.exponent);
    case Op::negate: case Op::abs: return on_mantissas(a.exponent);
    case Op::sign: case Op::step: return on_mantissas(0);
    case Op::sqrt: return on_mantissas(a.exponent / 2);
    case Op::log: return {logarithm(), 0};
    case Op::exp: return Number::exponential(x);
    case Op::expm1: if (large && real > 0) return Number::exponential(x); break;
    case Op::cosh: if (large) return times(Number::exponential(outward), 0.5); break;
    case Op::sinh: if (large) return times(Number::exponential(outward), real < 0 ? -0.5 : 0.5); break;
    case Op::sech: if (large) return times(Number::exponential(-outward), 2); break;
    case Op::erfc: if (real > 15 && x == real && isfinite(real)) return Number{operate(Op::erfcx, x, x), -real * real}.balanced(); break;
    case Op::bessel_i: case Op::bessel_k: {
      const auto order = Number::real_part(b.plain());
      if (!(real > 200 + order * order) || x != real || isinf(real)) break;
      return {scaled_bessel(*bessel_kind(op), order, real), op == Op::bessel_i ? real : -real};
    }
    case Op::log1p: if (a.exponent > 200) return {logarithm(), 0}; break;
    case Op::power: if (Number::real_part(a.mantissa) > 0) return Number::exponential(logarithm() * b.plain()); break;
    default: break;
  }
  // clang-format on
  return Number{operate(op, x, b.plain()), 0}.balanced();
}

}  // namespace ketgrid::detail
