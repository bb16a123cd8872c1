#include "formula/factors.hpp"

#include <algorithm>

#include "formula/derivative.hpp"

namespace ketgrid::detail {
namespace {

struct RaisedFactor {
  Formula base;
  Quad exponent;
};

bool is_same_tree(const Formula& a, const Formula& b) {
  if (a.identity() == b.identity()) return true;
  return a.op() == b.op() && a.value() == b.value() && a.variable_index() == b.variable_index() &&
         a.external() == b.external() && std::ranges::equal(a.operands(), b.operands(), is_same_tree);
}

/// Multiplies the product by f^exponent, for a whole exponent.
void gather_factors(const Formula& f, const Quad& exponent, std::vector<RaisedFactor>& product) {
  const auto operands = f.operands();
  if (f.op() == Op::multiply || f.op() == Op::divide) {
    gather_factors(operands[0], exponent, product);
    return gather_factors(operands[1], f.op() == Op::divide ? Quad(-exponent) : exponent, product);
  }
  if (f.op() == Op::negate) {
    gather_factors(Formula::constant(-1), exponent, product);
    return gather_factors(operands[0], exponent, product);
  }
  RaisedFactor factor{f, exponent};
  if (f.op() == Op::sqrt) factor = {operands[0], exponent / 2};
  if (const auto power = f.op() == Op::power ? operands[1].value() : std::nullopt)
    factor = {operands[0], exponent * *power};
  const auto same =
      std::ranges::find_if(product, [&](const RaisedFactor& other) { return is_same_tree(other.base, factor.base); });
  if (same == product.end()) return product.push_back(factor);
  same->exponent += factor.exponent;
}

/// f′/f, in a form that does not overflow where f does.
Formula rate_of_factor(const Formula& f, int variable) {
  const Op op = f.op();
  if (op != Op::exp && op != Op::cosh && op != Op::sech && op != Op::sinh) return derivative(f, variable) / f;
  Formula slope = derivative(f.operands()[0], variable);
  if (op == Op::exp) return slope;
  const Formula tangent = Formula::apply(Op::tanh, {f.operands()[0]});
  return op == Op::sinh ? slope / tangent : (op == Op::cosh ? slope : -slope) * tangent;
}

}  // namespace

Formula reduced_quotient(const Formula& f, const Formula& g) {
  if (g.value()) return f / g;
  if (f.op() == Op::add || f.op() == Op::subtract || f.op() == Op::negate) {
    std::vector<Formula> terms;
    for (const auto& term : f.operands()) terms.push_back(reduced_quotient(term, g));
    return Formula::apply(f.op(), terms);
  }
  std::vector<RaisedFactor> factors;
  gather_factors(f, 1, factors);
  gather_factors(g, -1, factors);
  Formula quotient = Formula::constant(1);
  for (const auto& [base, exponent] : factors)
    quotient = quotient * Formula::apply(Op::power, {base, Formula::constant(exponent)});
  return quotient;
}

Formula logarithmic_derivative(const Formula& f, int variable) {
  std::vector<RaisedFactor> factors;
  gather_factors(f, 1, factors);
  Formula sum;
  for (const auto& [base, exponent] : factors) {
    sum = sum + Formula::constant(exponent) * rate_of_factor(base, variable);
  }
  return sum;
}

}  // namespace ketgrid::detail
