#include "formula/operations.hpp"

namespace ketgrid::detail {
namespace {

using std::acos, std::asin, std::atan, std::atan2, std::tan;
using std::acosh, std::asinh, std::atanh, std::cosh, std::sinh, std::tanh;
using std::erf, std::erfc, std::expm1, std::floor, std::log1p;

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// The operations that real and complex numbers share.
template <class Value>
Value analytic_operation(Op op, const Value& a, const Value& b) {
  // clang-format off
  switch (op) {
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::power: return pow(a, b);
    case Op::negate: return -a;
    case Op::sin: return sin(a);
    case Op::cos: return cos(a);
    case Op::tan: return tan(a);
    case Op::asin: return asin(a);
    case Op::acos: return acos(a);
    case Op::atan: return atan(a);
    case Op::sinh: return sinh(a);
    case Op::cosh: return cosh(a);
    case Op::tanh: return tanh(a);
    case Op::asinh: return asinh(a);
    case Op::acosh: return acosh(a);
    case Op::atanh: return atanh(a);
    case Op::exp: return exp(a);
    case Op::log: return log(a);
    case Op::log1p: return log(Value(1) + a);
    case Op::sqrt: return sqrt(a);
    case Op::abs: return abs(a);
    default: return Value(not_a_number);
  }
  // clang-format on
}

/// sech a = 2t/(1 + t²) with t = e^{−|Re a| ∓ i Im a}, which cannot overflow.
template <class Value>
Value sech_from(const Value& decay) {
  return (decay + decay) / (Value(1) + decay * decay);
}

/// e^(a²)·erfc a. For large a, Laplace's continued fraction, whose error falls as exp(−2a√(2·terms)) or faster.
template <class Real>
Real scaled_erfc(const Real& a) {
  if (a < 2) return exp(a * a) * erfc(a);
  const double digits = -std::log(epsilon<Real>);
  Real fraction = a;
  for (int k = static_cast<int>(digits / 2 + square(digits / to_double(a)) / 8); k > 0; --k)
    fraction = a + k / (2 * fraction);
  return 1 / (sqrt(pi<Real>()) * fraction);
}

template <class Real>
Real real_operation(Op op, const Real& a, const Real& b) {
  if (isnan(a) || (isnan(b) && op != Op::floor)) return Real(not_a_number);
  // clang-format off
  switch (op) {
    case Op::less: return Real(a < b ? 1 : 0);
    case Op::less_equal: return Real(a <= b ? 1 : 0);
    case Op::equal: return Real(a == b ? 1 : 0);
    case Op::not_equal: return Real(a != b ? 1 : 0);
    case Op::sign: return Real(a > 0 ? 1 : a < 0 ? -1 : 0);
    case Op::step: return Real(a > 0 ? 1 : a < 0 ? 0 : 0.5);
    case Op::min: return a < b ? a : b;
    case Op::max: return a < b ? b : a;
    case Op::atan2: return atan2(a, b);
    case Op::sech: return sech_from<Real>(exp(-abs(a)));
    case Op::expm1: return expm1(a);
    case Op::erf: return erf(a);
    case Op::erfc: return erfc(a);
    case Op::erfcx: return scaled_erfc(a);
    case Op::log1p: return log1p(a);
    case Op::gamma: return gamma_function(a);
    case Op::polygamma: return polygamma(static_cast<int>(b), a);
    case Op::bessel_j: case Op::bessel_y: case Op::bessel_i: case Op::bessel_k: return bessel(*bessel_kind(op), b, a);
    case Op::floor: return floor(a);
    case Op::fraction: return a - floor(a);
    case Op::delta: return Real(0);
    default: return analytic_operation(op, a, b);
  }
  // clang-format on
}

}  // namespace

double operate(Op op, double a, double b) { return real_operation(op, a, b); }

Quad operate(Op op, const Quad& a, const Quad& b) {
  // Boost's versions of these throw outside their domains and on overflow, where a formula needs NaN or infinity.
  if (op == Op::acosh && !(a >= 1)) return not_a_number;
  if (op == Op::atanh && !(abs(a) < 1)) return abs(a) == 1 ? a * infinity : Quad(not_a_number);
  if ((op == Op::asinh || op == Op::acosh) && !isfinite(a)) return a;
  if (op == Op::expm1 && abs(a) > 1) return exp(a) - 1;
  if (op == Op::log1p && !(abs(a) < 1)) return log(1 + a);
  return real_operation(op, a, b);
}

Complex operate(Op op, const Complex& a, const Complex& b) {
  if (a.imag() == 0 && b.imag() == 0) {
    const double real = operate(op, a.real(), b.real());
    // A negative zero would choose the other side of a branch cut.
    return isnan(real) ? analytic_operation(op, Complex(a.real()), Complex(b.real())) : real;
  }
  switch (op) {
    case Op::sech:
      return sech_from(exp(a.real() < 0 ? a : -a));
    case Op::expm1:
      return abs(a) < 1 ? 2.0 * exp(a / 2.0) * sinh(a / 2.0) : exp(a) - 1.0;
    case Op::sign:
      return a / abs(a);
    default:
      return analytic_operation(op, a, b);
  }
}

std::optional<Bessel> bessel_kind(Op op) {
  if (op < Op::bessel_j || op > Op::bessel_k) return {};
  return static_cast<Bessel>(static_cast<int>(op) - static_cast<int>(Op::bessel_j));
}

std::array<double, 2> bessel_slope_shares(Op op) {
  return {op == Op::bessel_k ? -0.5 : 0.5, op == Op::bessel_i ? 0.5 : -0.5};
}

const Quad& euler_number() {
  static const Quad value = exp(Quad(1));
  return value;
}

}  // namespace ketgrid::detail
