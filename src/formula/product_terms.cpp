#include "formula/product_terms.hpp"

#include <optional>

namespace ketgrid::detail {
namespace {

using Terms = std::vector<ProductTerm>;

/// Beyond this, multiplying out costs more than it saves.
constexpr std::size_t most_terms = 250;

ProductTerm whole_term(const Formula& formula, std::size_t variables) {
  ProductTerm term{.along = std::vector(variables, Formula::constant(1))};
  const auto used = variables_in(formula, variables);
  (used.empty() ? term.constant : used.size() == 1 ? term.along[used.front()] : term.joint) = formula;
  return term;
}

/// Multiplies or divides part by part.
ProductTerm combine_terms(Op op, ProductTerm a, const ProductTerm& b) {
  const auto combine = [op](Formula& left, const Formula& right) { left = Formula::apply(op, {left, right}); };
  combine(a.constant, b.constant);
  combine(a.joint, b.joint);
  for (std::size_t k = 0; k < a.along.size(); ++k) combine(a.along[k], b.along[k]);
  return a;
}

std::optional<Terms> combine_sums(Op op, const Terms& left, const Terms& right) {
  if (left.size() * right.size() > most_terms || (op == Op::divide && right.size() > 1)) return {};
  Terms terms;
  for (const auto& a : left) {
    for (const auto& b : right) terms.push_back(combine_terms(op, a, b));
  }
  return terms;
}

Terms negated(Terms terms) {
  for (auto& term : terms) term.constant = -term.constant;
  return terms;
}

std::optional<Terms> power_terms(const Terms& base, const Formula& exponent, std::size_t variables) {
  const double power = to_double(exponent.value().value_or(Quad(0.5)));
  if (power != std::round(power) || abs(power) > 16) return {};
  std::optional<Terms> terms = Terms{whole_term(Formula::constant(1), variables)};
  for (int k = 0; k < abs(power) && terms; ++k)
    terms = combine_sums(power > 0 ? Op::multiply : Op::divide, *terms, base);
  return terms;
}

std::optional<Terms> exponential_terms(const Terms& argument, std::size_t variables) {
  std::vector<Formula> sums(variables);
  for (const auto& term : argument) {
    auto product = term.constant * term.joint;
    for (const auto& factor : term.along) product = product * factor;
    const auto used = variables_in(product, variables);
    if (used.size() > 1) return {};
    auto& sum = sums[used.empty() ? 0 : used.front()];
    sum = sum + product;
  }
  ProductTerm term;
  for (const auto& sum : sums) term.along.push_back(Formula::apply(Op::exp, {sum}));
  return Terms{term};
}

/// For a function with f(ab) = f(a) f(b).
std::optional<Terms> distributed(Op op, Terms argument) {
  if (argument.size() != 1) return {};
  auto& [constant, along, joint] = argument.front();
  for (auto* part : {&constant, &joint}) *part = Formula::apply(op, {*part});
  for (auto& part : along) part = Formula::apply(op, {part});
  return argument;
}

std::optional<Terms> multiplied_out(const Formula& formula, std::size_t variables) {
  const auto operand = [&](std::size_t k) { return product_terms(formula.operands()[k], variables); };
  switch (formula.op()) {
    case Op::negate:
      return negated(operand(0));
    case Op::add:
    case Op::subtract: {
      auto terms = operand(0);
      for (const auto& term : formula.op() == Op::add ? operand(1) : negated(operand(1))) terms.push_back(term);
      return terms;
    }
    case Op::multiply:
    case Op::divide:
      return combine_sums(formula.op(), operand(0), operand(1));
    case Op::power:
      return power_terms(operand(0), formula.operands()[1], variables);
    case Op::abs:
    case Op::sign:
      return distributed(formula.op(), operand(0));
    case Op::exp:
      return exponential_terms(operand(0), variables);
    default:
      return {};
  }
}

}  // namespace

std::vector<std::size_t> variables_in(const Formula& formula, std::size_t variables) {
  std::vector<std::size_t> used;
  for (std::size_t k = 0; k < variables; ++k) {
    if (formula.depends_on(static_cast<int>(k))) used.push_back(k);
  }
  return used;
}

std::vector<ProductTerm> product_terms(const Formula& formula, std::size_t variables) {
  if (variables_in(formula, variables).size() > 1) {
    if (auto terms = multiplied_out(formula, variables)) return *std::move(terms);
  }
  return {whole_term(formula, variables)};
}

}  // namespace ketgrid::detail
