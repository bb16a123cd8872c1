#include "formula/complex_parts.hpp"

#include <algorithm>
#include <map>

#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

constexpr int highest_multiplied_power = 16;

Formula of(Op op, const Formula& operand) { return Formula::apply(op, {operand}); }

ComplexParts operator*(const ComplexParts& a, const ComplexParts& b) {
  return {a.real * b.real - a.imaginary * b.imaginary, a.real * b.imaginary + a.imaginary * b.real};
}

Formula squared_modulus(const ComplexParts& a) { return square(a.real) + square(a.imaginary); }

ComplexParts operator/(const ComplexParts& a, const ComplexParts& b) {
  if (is_zero(b.imaginary)) return {a.real / b.real, a.imaginary / b.real};
  return a * ComplexParts{b.real, -b.imaginary} / ComplexParts{squared_modulus(b)};
}

ComplexParts exponential_of(const ComplexParts& a) {
  return ComplexParts{of(Op::exp, a.real)} * ComplexParts{of(Op::cos, a.imaginary), of(Op::sin, a.imaginary)};
}

ComplexParts logarithm_of(const ComplexParts& a) {
  return {of(Op::log, squared_modulus(a)) / Formula::constant(2), Formula::apply(Op::atan2, {a.imaginary, a.real})};
}

ComplexParts power_of(const ComplexParts& base, const ComplexParts& exponent) {
  const Quad count = is_zero(exponent.imaginary) ? exponent.real.value().value_or(0.5) : 0.5;
  if (count != round(count) || abs(count) > highest_multiplied_power)
    return exponential_of(exponent * logarithm_of(base));
  ComplexParts one{Formula::constant(1)};
  if (count < 0) return one / power_of(base, {-exponent.real});
  if (count == 0) return one;
  const ComplexParts half = power_of(base, {Formula::constant(floor(count / 2))});
  return static_cast<int>(count) % 2 == 0 ? half * half : half * half * base;
}

ComplexParts function_of(Op op, const ComplexParts& a, const ComplexParts& b) {
  const auto &x = a.real, &y = a.imaginary;
  const Formula one = Formula::constant(1);
  // clang-format off
  switch (op) {
    case Op::add: return {x + b.real, y + b.imaginary};
    case Op::subtract: return {x - b.real, y - b.imaginary};
    case Op::negate: return {-x, -y};
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::power: return power_of(a, b);
    case Op::sqrt: return power_of(a, {Formula::constant(0.5)});
    case Op::exp: return exponential_of(a);
    case Op::expm1: return function_of(Op::subtract, exponential_of(a), {one});
    case Op::log: return logarithm_of(a);
    case Op::log1p: return logarithm_of({one + x, y});
    case Op::abs: return {of(Op::sqrt, squared_modulus(a))};
    case Op::sign: return a / function_of(Op::abs, a, a);
    case Op::sin: return {of(Op::sin, x) * of(Op::cosh, y), of(Op::cos, x) * of(Op::sinh, y)};
    case Op::cos: return {of(Op::cos, x) * of(Op::cosh, y), -of(Op::sin, x) * of(Op::sinh, y)};
    case Op::sinh: return {of(Op::sinh, x) * of(Op::cos, y), of(Op::cosh, x) * of(Op::sin, y)};
    case Op::cosh: return {of(Op::cosh, x) * of(Op::cos, y), of(Op::sinh, x) * of(Op::sin, y)};
    case Op::tan: return function_of(Op::sin, a, a) / function_of(Op::cos, a, a);
    case Op::tanh: return function_of(Op::sinh, a, a) / function_of(Op::cosh, a, a);
    case Op::sech: return ComplexParts{one} / function_of(Op::cosh, a, a);
    default:
      throw InputError("only powers, exp, log, abs and the circular and hyperbolic functions may have a complex argument here");
  }
  // clang-format on
}

class PartSplitter {
 public:
  ComplexParts split(const Formula& f) {
    if (!f.contains(Op::imaginary_unit)) return {f};
    if (f.op() == Op::imaginary_unit) return {Formula(), Formula::constant(1)};
    if (const auto known = done_.find(f.identity()); known != done_.end()) return known->second;
    std::vector<ComplexParts> parts;
    std::vector<Formula> real;
    for (const auto& operand : f.operands()) real.push_back(parts.emplace_back(split(operand)).real);
    const bool stays_real = std::ranges::all_of(parts, is_zero, &ComplexParts::imaginary);
    if (stays_real && f.op() != Op::external) return done_[f.identity()] = {Formula::apply(f.op(), std::move(real))};
    if (f.op() != Op::select) return done_[f.identity()] = function_of(f.op(), parts.front(), parts.back());
    const auto chosen = [&](const Formula& yes, const Formula& no) {
      return is_zero(yes) && is_zero(no) ? yes : Formula::apply(Op::select, {real[0], yes, no});
    };
    return done_[f.identity()] = {chosen(real[1], real[2]), chosen(parts[1].imaginary, parts[2].imaginary)};
  }

 private:
  std::map<const void*, ComplexParts> done_;
};

}  // namespace

Formula ComplexParts::whole() const { return real + Formula::apply(Op::imaginary_unit, {}) * imaginary; }

ComplexParts complex_parts(const Formula& formula) { return PartSplitter().split(formula); }

}  // namespace ketgrid::detail
