#include "formula/complex_sampler.hpp"

#include <algorithm>
#include <utility>

namespace ketgrid::detail::general {
namespace {

/// With a tiny real number for i, a formula keeps its parts, and they vanish where their real parts do.
Formula nearly_real(const Formula& formula) {
  if (!formula.contains(Op::imaginary_unit)) return formula;
  if (formula.op() == Op::imaginary_unit) return Formula::constant(1e-40);
  std::vector<Formula> operands;
  for (const auto& operand : formula.operands()) operands.push_back(nearly_real(operand));
  return formula.op() == Op::external ? operands[0] : Formula::apply(formula.op(), std::move(operands));
}

}  // namespace

Coefficient::Coefficient(const Formula& formula) : formula_(formula) {
  if (formula.contains(Op::imaginary_unit)) {
    complex_.emplace(formula);
  } else if (!formula.value()) {
    real_.emplace(formula);
  }
}

std::vector<Complex> Coefficient::operator()(std::span<const std::vector<double>> coordinates) const {
  if (complex_) return complex_->at(coordinates);
  const auto real =
      real_ ? real_->at(coordinates) : std::vector(coordinates[0].size(), to_double(formula_.value().value_or(0)));
  return {real.begin(), real.end()};
}

std::vector<Complex> Coefficient::operator()(const std::vector<double>& x) const { return (*this)(std::span(&x, 1)); }

Complex Coefficient::operator()(double x) const { return (*this)(std::vector{x})[0]; }

bool is_constant(const Formula& formula) { return !formula.contains(Op::variable); }

std::vector<Feature> joint_features(std::span<const Formula> formulas, std::span<const Formula> vanishing, int variable,
                                    double lower, double upper) {
  Formula all;
  for (const auto& formula : formulas) {
    if (formula.depends_on(variable)) all = all + nearly_real(formula);
  }
  for (const auto& formula : vanishing) {
    if (formula.depends_on(variable)) all = all + Formula::apply(Op::tanh, {nearly_real(formula)});
  }
  return find_features(all, variable, lower, upper);
}

double beside(double x, int direction, double length) {
  return x + direction * std::max(8 * epsilon<double> * abs(x), epsilon<double> * length);
}

}  // namespace ketgrid::detail::general
