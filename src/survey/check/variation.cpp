#include "survey/check/variation.hpp"

#include <map>

#include "formula/derivative.hpp"

namespace ketgrid::detail::space {
namespace {

/// A function of subexpressions that is worked out once for each.
template <class Rule>
class Rewriter {
 public:
  explicit Rewriter(Rule rule) : rule_(std::move(rule)) {}

  Formula operator()(const Formula& f) {
    if (const auto known = known_.find(f.identity()); known != known_.end()) return known->second;
    return known_[f.identity()] = rule_(f, *this);
  }

 private:
  Rule rule_;
  std::map<const void*, Formula> known_;
};

Formula choice(const Formula& condition, const Formula& yes, const Formula& no) {
  return is_zero(yes) && is_zero(no) ? Formula() : Formula::apply(Op::select, {condition, yes, no});
}

/// Parts that are constant to rounding on `box` become numbers, and so decide the branches that depend on them.
Formula specialised(const Formula& formula, const Box& box, int axis) {
  // Relative to the part. One below `negligible`, such as the far tail of a Gaussian, is 0.
  constexpr double rounding = 32 * epsilon<double>, negligible = 1e-100;
  return Rewriter([&](const Formula& f, auto& self) -> Formula {
    if (f.operands().empty() || !f.depends_on(axis)) return f;
    const auto [lower, upper] = Encloser(f).over(box);
    if (isfinite(lower) && upper - lower <= rounding * abs(lower) + negligible) {
      return Formula::constant(abs(lower) < negligible ? 0 : (lower + upper) / 2);
    }
    if (f.op() == Op::external) return f;
    std::vector<Formula> operands;
    for (const auto& operand : f.operands()) operands.push_back(self(operand));
    return Formula::apply(f.op(), std::move(operands));
  })(formula);
}

}  // namespace

Formula terms_along(const Formula& formula, int axis) {
  if (!formula.depends_on(axis)) return {};
  const auto operands = formula.operands();
  const auto part = [&](int k) { return terms_along(operands[k], axis); };
  if (formula.op() == Op::add) return part(0) + part(1);
  if (formula.op() == Op::subtract) return part(0) - part(1);
  if (formula.op() == Op::multiply && operands[0].value()) return operands[0] * part(1);
  if (formula.op() == Op::divide && operands[1].value()) return part(0) / operands[1];
  return formula;
}

Formula restricted(const Formula& formula, int axes, int axis, double place) {
  std::vector<Formula> variables;
  for (int a = 0; a < axes; ++a) variables.push_back(a == axis ? Formula::constant(place) : Formula::variable(a));
  return formula.substitute(variables);
}

Formula change_from(const Formula& formula, const Box& box, int axes, int axis, double place) {
  const auto there = [&](const Formula& f) { return restricted(f, axes, axis, place); };
  const Formula simpler = specialised(formula, box, axis);
  return Rewriter([&](const Formula& f, auto& change) -> Formula {
    if (!f.depends_on(axis)) return {};
    const auto operands = f.operands();
    switch (f.op()) {
      case Op::add:
        return change(operands[0]) + change(operands[1]);
      case Op::subtract:
        return change(operands[0]) - change(operands[1]);
      case Op::negate:
        return -change(operands[0]);
      case Op::multiply:
        return change(operands[0]) * operands[1] + there(operands[0]) * change(operands[1]);
      case Op::divide:
        return operands[1].depends_on(axis) ? f - there(f) : change(operands[0]) / operands[1];
      case Op::select:
        return operands[0].depends_on(axis) ? f - there(f)
                                            : choice(operands[0], change(operands[1]), change(operands[2]));
      default:
        return f - there(f);
    }
  })(simpler);
}

}  // namespace ketgrid::detail::space
