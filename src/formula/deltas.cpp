#include "formula/deltas.hpp"

#include <algorithm>

#include "formula/polynomial.hpp"

namespace ketgrid::detail {
namespace {

bool has_delta(const Formula& f) { return f.contains(Op::delta); }

/// δ(a·x + b) = δ(x + b/a)/|a|.
std::optional<Delta> plain_delta(const Formula& argument) {
  const auto variables = variables_of(argument);
  const auto line = variables.size() == 1 ? Polynomial::of(argument) : std::nullopt;
  if (!line || line->degree() != 1) return {};
  const Quad slope = line->coefficient({variables[0]});
  return Delta{variables[0], 0 - line->coefficient({}) / slope, Formula::constant(1 / abs(slope))};
}

void collect_deltas(const Formula& f, const Formula& factor, std::vector<Delta>& deltas) {
  if (!has_delta(f)) return;
  const auto operands = f.operands();
  const Op op = f.op();
  if (op == Op::delta) {
    auto delta = plain_delta(operands[0]);
    if (!delta) return;
    std::vector<Formula> place;
    for (int k = 0; k <= delta->axis; ++k)
      place.push_back(k == delta->axis ? Formula::constant(delta->position) : Formula::variable(k));
    delta->strength = delta->strength * factor.substitute(place);
    if (delta->strength.value() != 0) deltas.push_back(*delta);
  } else if (op == Op::select) {
    collect_deltas(operands[1], Formula::apply(op, {operands[0], factor, {}}), deltas);
    collect_deltas(operands[2], Formula::apply(op, {operands[0], {}, factor}), deltas);
  } else if (op == Op::multiply || op == Op::divide) {
    collect_deltas(operands[0], Formula::apply(op, {factor, operands[1]}), deltas);
    collect_deltas(operands[1], factor * operands[0], deltas);
  } else {
    if (op != Op::negate) collect_deltas(operands[0], factor, deltas);
    collect_deltas(operands.back(), op == Op::add ? factor : -factor, deltas);
  }
}

}  // namespace

std::optional<MisplacedDelta> misplaced_delta(const Formula& formula) {
  if (!has_delta(formula)) return {};
  const auto operands = formula.operands();
  const Op op = formula.op();
  if (op == Op::delta) {
    if (plain_delta(operands[0])) return {};
    return {{formula.position(),
             "delta takes a linear function of one coordinate of the geometry, as in delta(x - 1) on a line or "
             "delta(r - 1) in polar coordinates; for any other sheet, choose coordinates that follow it"}};
  }
  if (op == Op::differentiate) return {{formula.position(), "delta cannot stand under a derivative"}};
  const bool linear = op == Op::add || op == Op::subtract || op == Op::negate ||
                      (op == Op::multiply && !std::ranges::all_of(operands, has_delta)) ||
                      (op == Op::divide && !has_delta(operands[1])) || (op == Op::select && !has_delta(operands[0]));
  if (!linear) return {{formula.position(), "delta may only be added, and multiplied by something without delta"}};
  for (const auto& operand : operands) {
    if (const auto found = misplaced_delta(operand)) return found;
  }
  return {};
}

std::vector<Delta> deltas_of(const Formula& formula) {
  std::vector<Delta> deltas;
  collect_deltas(formula, Formula::constant(1), deltas);
  return deltas;
}

Formula without_deltas(const Formula& formula) {
  if (!has_delta(formula)) return formula;
  if (formula.op() == Op::delta) return {};
  std::vector<Formula> operands;
  for (const auto& operand : formula.operands()) operands.push_back(without_deltas(operand));
  return Formula::apply(formula.op(), std::move(operands)).at(formula.position());
}

}  // namespace ketgrid::detail
