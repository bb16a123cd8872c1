#include "formula/derivative.hpp"

#include <algorithm>
#include <array>

#include "formula/operations.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

/// f′(a) for the function `f` of one operand a.
Formula outer_slope(const Formula& f) {
  const auto& a = f.operands()[0];
  const auto of = [](Op op, const Formula& operand) { return Formula::apply(op, {operand}); };
  const auto of_order = [&](int step) {
    return Formula::apply(f.op(), {a, f.operands()[1] + Formula::constant(step)});
  };
  const auto one = Formula::constant(1);
  switch (f.op()) {
    case Op::negate:
      return -one;
    case Op::sin:
      return of(Op::cos, a);
    case Op::cos:
      return -of(Op::sin, a);
    case Op::tan:
      return one + f * f;
    case Op::asin:
      return one / of(Op::sqrt, one - a * a);
    case Op::acos:
      return -one / of(Op::sqrt, one - a * a);
    case Op::atan:
      return one / (one + a * a);
    case Op::sinh:
      return of(Op::cosh, a);
    case Op::cosh:
      return of(Op::sinh, a);
    case Op::tanh:
      return square(of(Op::sech, a));
    case Op::sech:
      return -f * of(Op::tanh, a);
    case Op::asinh:
      return one / of(Op::sqrt, a * a + one);
    case Op::acosh:
      return one / (of(Op::sqrt, a - one) * of(Op::sqrt, a + one));
    case Op::atanh:
      return one / (one - a * a);
    case Op::exp:
    case Op::expm1:
      return of(Op::exp, a);
    case Op::log:
      return one / a;
    case Op::log1p:
      return one / (one + a);
    case Op::sqrt:
      return Formula::constant(0.5) / f;
    case Op::fraction:
      return Formula::constant(1);
    case Op::gamma:
      return f * Formula::apply(Op::polygamma, {a, Formula()});
    case Op::polygamma:
      return of_order(1);
    case Op::bessel_j:
    case Op::bessel_y:
    case Op::bessel_i:
    case Op::bessel_k: {
      const auto [below, above] = bessel_slope_shares(f.op());
      return Formula::constant(below) * of_order(-1) + Formula::constant(above) * of_order(1);
    }
    case Op::delta:
      throw InputError("delta cannot stand under a derivative");
    case Op::abs:
      return of(Op::sign, a);
    case Op::erf:
      return Formula::constant(2 / sqrt(pi<Quad>())) * of(Op::exp, -a * a);
    case Op::erfc:
      return Formula::constant(-2 / sqrt(pi<Quad>())) * of(Op::exp, -a * a);
    case Op::erfcx:
      return Formula::constant(2) * a * f - Formula::constant(2 / sqrt(pi<Quad>()));
    default:
      return {};
  }
}

Formula scaled_slope(const Formula& factor, const Formula& slope) {
  return is_zero(slope) || is_zero(factor) ? Formula() : factor * slope;
}

Formula either_slope(const Formula& condition, const Formula& yes, const Formula& no) {
  return is_zero(yes) && is_zero(no) ? Formula() : Formula::apply(Op::select, {condition, yes, no});
}

}  // namespace

Formula derivative(const Formula& formula, int variable) {
  if (!formula.depends_on(variable)) return {};
  const auto operands = formula.operands();
  const auto slope = [&](int k) { return derivative(operands[k], variable); };
  if (formula.op() == Op::log && operands[0].op() == Op::cosh) {
    // sinh/cosh would overflow.
    const auto& argument = operands[0].operands()[0];
    return Formula::apply(Op::tanh, {argument}) * derivative(argument, variable);
  }
  switch (formula.op()) {
    case Op::variable:
      return Formula::constant(1);
    case Op::external:
      throw InputError("a table cannot stand under a derivative; give its derivative as a table of its own");
    case Op::add:
      return slope(0) + slope(1);
    case Op::subtract:
      return slope(0) - slope(1);
    case Op::multiply:
      return scaled_slope(operands[1], slope(0)) + scaled_slope(operands[0], slope(1));
    case Op::divide: {
      const auto top = slope(0) - scaled_slope(formula, slope(1));
      return is_zero(top) ? top : top / operands[1];
    }
    case Op::power: {
      const auto lowered = Formula::apply(Op::power, {operands[0], operands[1] - Formula::constant(1)});
      auto by_base = scaled_slope(scaled_slope(operands[1], lowered), slope(0));
      if (!operands[1].depends_on(variable)) return by_base;
      return by_base + scaled_slope(formula * Formula::apply(Op::log, {operands[0]}), slope(1));
    }
    case Op::atan2:
      return (scaled_slope(operands[1], slope(0)) - scaled_slope(operands[0], slope(1))) /
             (square(operands[0]) + square(operands[1]));
    case Op::select:
      return either_slope(operands[0], slope(1), slope(2));
    case Op::min:
      return either_slope(Formula::apply(Op::less, {operands[0], operands[1]}), slope(0), slope(1));
    case Op::max:
      return either_slope(Formula::apply(Op::less, {operands[1], operands[0]}), slope(0), slope(1));
    default: {
      const auto outer = outer_slope(formula);
      return is_zero(outer) ? outer : scaled_slope(outer, slope(0));
    }
  }
}

bool may_jump(const Formula& formula) {
  constexpr std::array jumping{Op::less,   Op::less_equal, Op::equal, Op::not_equal,
                               Op::select, Op::step,       Op::sign,  Op::atan2};
  return std::ranges::any_of(jumping, [&](Op op) { return formula.contains(op); });
}

bool is_piecewise(const Formula& formula) {
  constexpr std::array kinked{Op::abs, Op::min, Op::max, Op::external};
  return may_jump(formula) || std::ranges::any_of(kinked, [&](Op op) { return formula.contains(op); });
}

bool is_zero(const Formula& formula) {
  const auto value = formula.value();
  return value && *value == 0;
}

}  // namespace ketgrid::detail
