#include "equation/box/box.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail::general {
namespace {

/// Whether one of the `kinds` of operation switches along anything but a plane of one fixed coordinate.
bool switches_obliquely(const Formula& formula, std::span<const Op> kinds) {
  if (std::ranges::count(kinds, formula.op()) > 0) {
    int variables = 0;
    for (int k = 0; k < 3; ++k) variables += formula.depends_on(k) ? 1 : 0;
    if (variables > 1) return true;
  }
  return std::ranges::any_of(formula.operands(), [&](const Formula& part) { return switches_obliquely(part, kinds); });
}

void check_box_equation(const Statement& statement) {
  const auto& quotation = statement.quotation;
  if (statement.model.axes.size() > 3) throw InputError("a general equation can have at most three variables");
  for (const auto& term : statement.form.terms) {
    if (total_order(term.orders) > 2) quotation.refuse(term.position, "in several variables the order is at most 2");
    if (total_order(term.orders) == 2 && term.has_eigenvalue()) {
      quotation.refuse(term.position, "in several variables E cannot multiply a second derivative");
    }
  }
  for (int k = 0; k < std::ssize(statement.model.axes); ++k) {
    if (!is_zero(statement.a(along(k, 2)))) continue;
    throw IllPosedError(
        fmt::format("the equation must be elliptic, and it has no term u_{0}{0}", statement.model.axes[k].name));
  }
  constexpr std::array jumps{Op::less, Op::less_equal, Op::step, Op::sign};
  for (const auto& node : derivative_nodes(statement.written)) {
    for (const auto& term : expand_linear(node.operands()[0], quotation).terms) {
      if (!node.contains(Op::unknown) && may_jump(term.coefficient)) {
        quotation.refuse(node.position(), "this may be the derivative of a jump, which cannot be a coefficient");
      }
      if (switches_obliquely(term.coefficient, jumps)) {
        quotation.refuse(node.position(),
                         "a coefficient under a derivative may jump only where one coordinate is fixed");
      }
    }
  }
}

void assign_condition(Box& box, const Condition& condition) {
  const auto& site = condition.terms[0].site;
  const auto& axis = box.statement.model.axes[site.axis];
  auto& side = box.sides[site.axis];
  if (const auto phase = condition.as_phase(axis, 0)) {
    if (side.wrap) condition.refuse("too many conditions: this axis is already periodic");
    side.wrap = Complex(to_double(cos(*phase)), to_double(sin(*phase)));
    return;
  }
  for (const auto& [place, term] : condition.terms) {
    if (place.axis != site.axis || place.position != site.position) {
      condition.quotation.refuse(term.position, "a condition holds on one face, or makes an axis periodic");
    }
    if (total_order(term.orders) > 1)
      condition.quotation.refuse(term.position, "a condition on a face is of first order");
  }
  if (site.position != axis.lower && site.position != axis.upper) condition.refuse("this is not a face of the box");
  const int end = site.position == axis.upper ? 1 : 0;
  if (side.conditions[end]) condition.refuse("too many conditions: this face already has one");
  side.conditions[end] = condition;
  if (!side.is_fixed(end) && is_zero(condition.coefficient(along(site.axis, 1)))) {
    condition.refuse("this must give u itself, or involve the derivative across the face");
  }
}

void assign_conditions(Box& box) {
  const auto& axes = box.statement.model.axes;
  std::vector<const Condition*> slopes;
  for (const auto& condition : box.statement.conditions) {
    if (condition.as_phase(axes[condition.terms[0].site.axis], 1)) {
      slopes.push_back(&condition);
    } else {
      assign_condition(box, condition);
    }
  }
  for (const auto* condition : slopes) {
    const int k = condition->terms[0].site.axis;
    const Complex factor = std::polar(1.0, to_double(condition->as_phase(axes[k], 1).value_or(0)));
    if (abs(box.sides[k].wrap.value_or(0) - factor) > 1e-12)
      condition->refuse("u itself must be periodic in the same way");
  }
  for (int k = 0; k < box.dimension(); ++k) {
    const auto& side = box.sides[k];
    for (int end = 0; end < 2; ++end) {
      const auto& condition = side.conditions[end];
      if (condition && side.wrap) condition->refuse("too many conditions: this axis is periodic");
      if (condition || side.wrap || isinf(side.ends[end])) continue;
      throw IllPosedError(fmt::format("too few conditions: the face {} = {} has none", axes[k].name, side.ends[end]));
    }
  }
}

}  // namespace

bool BoxSide::is_fixed(int end) const {
  const auto& condition = conditions[end];
  if (!condition) return !wrap;
  return std::ranges::all_of(condition->terms, [](const ConditionTerm& part) {
    return part.term.orders == Orders{} && !part.term.has_eigenvalue();
  });
}

Box::Box(Statement given) : statement(std::move(given)) {
  check_box_equation(statement);
  auto formulas = statement.differentiated_coefficients();
  for (const auto& term : statement.form.terms) formulas.push_back(term.coefficient);
  for (const auto& delta : statement.deltas) formulas.push_back(delta.term.coefficient);
  for (const auto& condition : statement.conditions) {
    formulas.push_back(condition.data);
    for (const auto& part : condition.terms) formulas.push_back(part.term.coefficient);
  }
  constexpr std::array rough{Op::less, Op::less_equal, Op::step, Op::sign, Op::abs, Op::min, Op::max};
  oblique_roughness = std::ranges::any_of(formulas, [&](const Formula& f) { return switches_obliquely(f, rough); });

  for (const auto& axis : statement.model.axes) {
    BoxSide side{.ends = {to_double(axis.lower), to_double(axis.upper)}};
    if (axis.phase) side.wrap = Complex(to_double(cos(*axis.phase)), to_double(sin(*axis.phase)));
    auto features = joint_features(formulas, {}, dimension(), side.ends[0], side.ends[1]);
    for (const auto& position : axis.breaks) features.push_back({position, true});
    std::ranges::sort(features, {}, &Feature::position);
    for (const auto& [position, is_rough] : features) {
      const double x = to_double(position);
      const double last = side.breaks.empty() ? side.ends[0] : side.breaks.back();
      if (beside(x, -1, 0) > last && beside(x, 1, 0) < side.ends[1])
        (is_rough ? side.breaks : side.features).push_back(x);
    }
    sides.push_back(std::move(side));
  }
  assign_conditions(*this);
}

}  // namespace ketgrid::detail::general
