#include "formula/formula.hpp"

#include <algorithm>
#include <cstdint>
#include <unordered_map>
#include <utility>

#include "formula/operations.hpp"

namespace ketgrid::detail {

struct Formula::Node {
  Op op = Op::constant;
  std::vector<Formula> operands{};
  Quad value = 0;
  int variable = 0;
  std::shared_ptr<const External> external{};
  std::size_t position = 0;
  // Summaries of the subtree: a bit for each variable and each operation in it.
  std::uint64_t variables = 0;
  std::uint64_t ops = 0;
  int height = 0;
};

namespace {

std::uint64_t flag(int index) { return index >= 0 && index < 64 ? std::uint64_t{1} << index : 0; }

bool equals(const Formula& formula, int number) { return formula.op() == Op::constant && *formula.value() == number; }

std::optional<Formula> fold_constants(Op op, const std::vector<Formula>& operands) {
  if (operands.empty() || operands[0].op() != Op::constant || op == Op::differentiate || op == Op::delta) return {};
  const Quad first = *operands[0].value();
  if (op == Op::select) return isnan(first) ? operands[0] : operands[first != 0 ? 1 : 2];
  if (const auto last = operands.back().value()) return Formula::constant(operate(op, first, *last));
  return {};
}

std::optional<Formula> drop_neutral(Op op, const std::vector<Formula>& operands) {
  if (operands.empty()) return {};
  const Formula& a = operands.front();
  const Formula& b = operands.back();
  switch (op) {
    case Op::add:
      if (equals(a, 0)) return b;
      if (equals(b, 0)) return a;
      return {};
    case Op::subtract:
      if (equals(b, 0)) return a;
      if (equals(a, 0)) return -b;
      return {};
    case Op::multiply:
      if (equals(a, 0) || equals(b, 1)) return a;
      if (equals(b, 0) || equals(a, 1)) return b;
      return {};
    case Op::divide:
      if (equals(a, 0) || equals(b, 1)) return a;
      return {};
    case Op::power:
      if (equals(b, 1)) return a;
      if (equals(b, 0)) return Formula::constant(1);
      if (a.value() == euler_number()) return Formula::apply(Op::exp, {b});
      return {};
    case Op::negate:
      if (a.op() == Op::negate) return a.operands()[0];
      return {};
    default:
      return {};
  }
}

/// 1 − e^a, 1 − cos a and 1 − erf a, or their negatives, in forms that do not cancel.
std::optional<Formula> difference_from_one(Op op, const std::vector<Formula>& operands) {
  if (op != Op::subtract || (!equals(operands[0], 1) && !equals(operands[1], 1))) return {};
  const bool one_first = equals(operands[0], 1);
  const Formula& function = operands[one_first ? 1 : 0];
  if (function.op() != Op::exp && function.op() != Op::cos && function.op() != Op::erf) return {};
  const Formula& argument = function.operands()[0];
  if (function.op() == Op::exp) {
    const Formula excess = Formula::apply(Op::expm1, {argument});
    return one_first ? -excess : excess;
  }
  if (function.op() == Op::erf) {
    const Formula rest = Formula::apply(Op::erfc, {argument});
    return one_first ? rest : -rest;
  }
  const Formula sine = Formula::apply(Op::sin, {Formula::constant(0.5) * argument});
  return Formula::constant(one_first ? 2 : -2) * Formula::apply(Op::power, {sine, Formula::constant(2)});
}

}  // namespace

std::optional<Formula> External::beyond(int /*direction*/, const Formula& /*argument*/) const { return {}; }

Formula::Formula() {
  static const Formula zero = constant(0);
  node_ = zero.node_;
}

Formula::Formula(std::shared_ptr<const Node> node) : node_(std::move(node)) {}

Formula Formula::join(Node node) {
  node.ops = flag(static_cast<int>(node.op));
  node.variables = node.op == Op::variable ? flag(node.variable) : 0;
  for (const auto& operand : node.operands) {
    node.ops |= operand.node_->ops;
    node.variables |= operand.node_->variables;
    node.height = std::max(node.height, operand.height() + 1);
  }
  return Formula(std::make_shared<const Node>(std::move(node)));
}

Formula Formula::constant(const Quad& value) { return join({.value = value}); }

Formula Formula::variable(int index) { return join({.op = Op::variable, .variable = index}); }

Formula Formula::unknown(int field) { return join({.op = Op::unknown, .variable = field}); }

Formula Formula::apply(Op op, std::vector<Formula> operands) {
  if (auto folded = fold_constants(op, operands)) return *std::move(folded);
  if (auto shorter = drop_neutral(op, operands)) return *std::move(shorter);
  if (auto stable = difference_from_one(op, operands)) return *std::move(stable);
  return join({.op = op, .operands = std::move(operands)});
}

Formula Formula::derivative(Formula operand, int variable) {
  return join({.op = Op::differentiate, .operands = {std::move(operand)}, .variable = variable});
}

Formula Formula::call(std::shared_ptr<const External> function, std::vector<Formula> arguments) {
  const bool is_code = function->knots().empty() && function->known() == nullptr;
  if (!is_code && std::ranges::all_of(arguments, [](const Formula& f) { return f.value().has_value(); })) {
    std::vector<double> point(arguments.size());
    std::vector<std::span<const double>> columns;
    for (std::size_t k = 0; k < point.size(); ++k)
      columns.emplace_back(&(point[k] = to_double(arguments[k].value().value_or(0))), 1);
    double value = 0;
    function->evaluate(columns, {&value, 1});
    return constant(value);
  }
  return join({.op = Op::external, .operands = std::move(arguments), .external = std::move(function)});
}

Op Formula::op() const { return node_->op; }
std::span<const Formula> Formula::operands() const { return node_->operands; }
std::optional<Quad> Formula::value() const { return op() == Op::constant ? std::optional(node_->value) : std::nullopt; }
int Formula::variable_index() const { return node_->variable; }
const External* Formula::external() const { return node_->external.get(); }
std::size_t Formula::position() const { return node_->position; }
int Formula::height() const { return node_->height; }
bool Formula::depends_on(int variable) const { return (node_->variables & flag(variable)) != 0; }
bool Formula::contains(Op op) const { return (node_->ops & flag(static_cast<int>(op))) != 0; }

Formula Formula::at(std::size_t position) const {
  Node node = *node_;
  node.position = position;
  return Formula(std::make_shared<const Node>(std::move(node)));
}

Formula Formula::substitute(std::span<const Formula> replacements) const {
  std::unordered_map<const void*, Formula> done;
  const auto rebuild = [&](const auto& self, const Formula& formula) -> Formula {
    const Node& node = *formula.node_;
    if (node.variables == 0) return formula;
    if (node.op == Op::variable) {
      return node.variable < std::ssize(replacements) ? replacements[node.variable] : formula;
    }
    if (const auto known = done.find(&node); known != done.end()) return known->second;
    std::vector<Formula> operands;
    operands.reserve(node.operands.size());
    for (const auto& operand : node.operands) operands.push_back(self(self, operand));
    const Formula result = node.op == Op::external        ? call(node.external, std::move(operands))
                           : node.op == Op::differentiate ? derivative(operands[0], node.variable)
                                                          : apply(node.op, std::move(operands));
    return done.emplace(&node, result.at(node.position)).first->second;
  };
  return rebuild(rebuild, *this);
}

Formula operator+(const Formula& a, const Formula& b) { return Formula::apply(Op::add, {a, b}); }
Formula operator-(const Formula& a, const Formula& b) { return Formula::apply(Op::subtract, {a, b}); }
Formula operator*(const Formula& a, const Formula& b) { return Formula::apply(Op::multiply, {a, b}); }
Formula operator/(const Formula& a, const Formula& b) { return Formula::apply(Op::divide, {a, b}); }
Formula operator-(const Formula& a) { return Formula::apply(Op::negate, {a}); }

}  // namespace ketgrid::detail
