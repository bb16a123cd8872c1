#include <algorithm>

#include "equation/equation.hpp"
#include "equation/self_adjoint.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/operators.hpp"

namespace ketgrid::detail {
namespace {

/// The part of an equation without E as an operator, which has ∂ = i·p and each coefficient to the left of its u.
Formula as_operator(const Formula& f, const Quotation& quotation) {
  const auto operands = f.operands();
  const auto inner = [&](std::size_t k) { return as_operator(operands[k], quotation); };
  const Formula one = Formula::constant(1);
  if (!f.contains(Op::unknown)) return expand_linear(f, quotation).remainder();
  switch (f.op()) {
    case Op::unknown:
      return Formula::constant(1);
    case Op::differentiate:
      return Formula::apply(Op::imaginary_unit, {}) * OperatorAlgebra::momentum(f.variable_index()) * inner(0);
    case Op::multiply:
      return operands[0].contains(Op::unknown) ? inner(1) * inner(0) : inner(0) * inner(1);
    case Op::divide:
      return one / inner(1) * inner(0);
    case Op::select:
      return Formula::apply(Op::select, {inner(0), one, {}}) * inner(1) +
             Formula::apply(Op::select, {inner(0), {}, one}) * inner(2);
    case Op::negate:
      return -inner(0);
    default:
      return Formula::apply(f.op(), {inner(0), inner(1)});
  }
}

/// Every finite end has a condition, and one on the slope is the natural one of the form.
bool has_natural_ends(const Form& form, const Model& model) {
  for (int a = 0; a < form.axes(); ++a) {
    const ModelAxis& axis = model.axes[a];
    for (const auto& [condition, end] : {std::pair{axis.left, axis.lower}, std::pair{axis.right, axis.upper}}) {
      if (axis.phase || isinf(end)) continue;
      if (!condition || (condition->b != 0 && form.is_coupled(a))) return false;
    }
  }
  return true;
}

}  // namespace

std::optional<Model> as_hamiltonian(const Model& model) {
  if (model.axes.size() == 1 || model.near) return {};
  const auto statement = general::make_statement(model);
  const auto weight = statement.b({}).value();
  if (statement.form.order() != 2 || statement.form.order(true) != 0 || !weight) return {};
  auto restated = general::with_boundaries(statement, statement.conditions);
  if (!restated) return {};
  restated->equation.clear();
  for (auto& axis : restated->axes) {
    if (isinf(axis.lower)) axis.left.reset();
    if (isinf(axis.upper)) axis.right.reset();
  }
  try {
    const OperatorAlgebra algebra({}, momenta_of(*restated, Form(model.geometry, model.axes.size()), {}));
    const Formula written = as_operator(statement.written, statement.quotation) / Formula::constant(*weight);
    const Form form = canonical_form(algebra.terms(written, statement.quotation), *restated);
    if (!has_natural_ends(form, *restated)) return {};
    require_positive_kinetic(form, *restated);
    set_hamiltonian(form, *restated);
  } catch (const InputError&) {
    // The general solver takes it, or says why not.
    return {};
  }
  return !restated->kinetic || restated->kinetic->is_hermitian() ? restated : std::nullopt;
}

}  // namespace ketgrid::detail
