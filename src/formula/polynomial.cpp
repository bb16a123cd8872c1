#include "formula/polynomial.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace ketgrid::detail {
namespace {

constexpr int first_sine = Polynomial::most_variables;
constexpr int first_cosine = 2 * Polynomial::most_variables;
/// Longer polynomials describe no simple surface, and would be slow to multiply.
constexpr std::size_t most_polynomial_terms = 40;
constexpr int highest_polynomial_power = 12;

/// Finds the polynomials of a formula's parts, each once, and rewrites those in which something cancels.
class PolynomialParts {
 public:
  struct Part {
    Formula formula;
    std::optional<Polynomial> polynomial;
  };

  const Part& rewrite(const Formula& f) {
    if (const auto known = parts_.find(f.identity()); known != parts_.end()) return known->second;
    if (f.operands().empty() || f.op() == Op::external) return parts_[f.identity()] = {f, Polynomial::of(f, {})};
    std::vector<Formula> operands;
    std::vector<Polynomial> polynomials;
    for (const auto& operand : f.operands()) {
      const Part& part = rewrite(operand);
      operands.push_back(part.formula);
      if (part.polynomial) polynomials.push_back(*part.polynomial);
    }
    const bool polynomial = polynomials.size() == operands.size();
    Part part{Formula::apply(f.op(), std::move(operands)), polynomial ? Polynomial::of(f, polynomials) : std::nullopt};
    if (part.polynomial) {
      const Formula expanded = part.polynomial->formula();
      const bool shorter = variables_of(expanded).size() < variables_of(part.formula).size();
      if (shorter || part.polynomial->size() == 1) part.formula = expanded;
    }
    return parts_[f.identity()] = std::move(part);
  }

 private:
  std::map<const void*, Part> parts_;
};

}  // namespace

Polynomial Polynomial::single(const Quad& coefficient, std::optional<int> factor) {
  Powers powers{};
  if (factor) powers[*factor] = 1;
  Polynomial result;
  result.add(powers, coefficient);
  return result;
}

void Polynomial::add(Powers powers, const Quad& coefficient, int sines) {
  for (int k = 0; k < most_variables; ++k) {
    auto& reduced = powers[(k == sines ? first_cosine : first_sine) + k];
    if (reduced < 2) continue;
    reduced -= 2;
    add(powers, coefficient, sines);
    powers[(k == sines ? first_sine : first_cosine) + k] += 2;
    return add(powers, -coefficient, sines);
  }
  const Quad sum = terms_[powers] += coefficient;
  if (abs(sum) <= 16 * epsilon<double> * abs(coefficient)) terms_.erase(powers);
}

std::optional<Polynomial> Polynomial::times(const Polynomial& other) const {
  Polynomial product;
  for (const auto& [powers, coefficient] : terms_) {
    for (const auto& [other_powers, other_coefficient] : other.terms_) {
      Powers sum{};
      std::ranges::transform(powers, other_powers, sum.begin(), std::plus<std::uint8_t>{});
      if (std::ranges::max(sum) > highest_polynomial_power) return {};
      product.add(sum, coefficient * other_coefficient);
    }
  }
  return product.size() <= most_polynomial_terms ? std::optional(product) : std::nullopt;
}

std::optional<Polynomial> Polynomial::of(const Formula& formula) {
  return PolynomialParts().rewrite(formula).polynomial;
}

std::optional<Polynomial> Polynomial::of(const Formula& formula, std::span<const Polynomial> operands) {
  const Op op = formula.op();
  if (const auto value = formula.value()) return isfinite(*value) ? std::optional(single(*value)) : std::nullopt;
  if (op == Op::variable && formula.variable_index() < most_variables) return single(1, formula.variable_index());
  if (operands.empty()) return {};
  const Formula& last = formula.operands().back();
  const auto constant = last.value();
  if ((op == Op::sin || op == Op::cos) && last.op() == Op::variable) {
    return single(1, (op == Op::sin ? first_sine : first_cosine) + last.variable_index());
  }
  if (op == Op::negate) return operands[0].times(single(-1));
  if (op == Op::multiply) return operands[0].times(operands[1]);
  if (op == Op::divide && constant && *constant != 0) return operands[0].times(single(1 / *constant));
  if (op == Op::add || op == Op::subtract) {
    Polynomial sum = operands[0];
    for (const auto& [powers, term] : operands[1].terms_) sum.add(powers, op == Op::add ? term : Quad(-term));
    return sum.size() <= most_polynomial_terms ? std::optional(sum) : std::nullopt;
  }
  if (op != Op::power || !constant || *constant != floor(*constant)) return {};
  if (*constant < 0 || *constant > highest_polynomial_power) return {};
  std::optional power = single(1);
  for (int k = 0; k < *constant && power; ++k) power = power->times(operands[0]);
  return power;
}

std::optional<int> Polynomial::degree() const {
  int degree = 0;
  for (const auto& [powers, coefficient] : terms_) {
    if (std::accumulate(powers.begin() + first_sine, powers.end(), 0) > 0) return {};
    degree = std::max(degree, std::accumulate(powers.begin(), powers.end(), 0));
  }
  return degree;
}

Quad Polynomial::coefficient(std::initializer_list<int> variables) const {
  Powers powers{};
  for (const int variable : variables) ++powers[variable];
  const auto term = terms_.find(powers);
  return term == terms_.end() ? Quad(0) : term->second;
}

Formula Polynomial::formula() const {
  // 1 − cos² would cancel where sin² does not.
  Polynomial shortest = *this;
  for (int k = 0; k < most_variables && size() > 1; ++k) {
    Polynomial in_sines;
    for (const auto& [powers, coefficient] : terms_) in_sines.add(powers, coefficient, k);
    if (in_sines.size() < shortest.size()) shortest = std::move(in_sines);
  }
  Formula sum;
  for (const auto& [powers, coefficient] : shortest.terms_) {
    Formula term = Formula::constant(coefficient);
    for (int k = 0; k < std::ssize(powers); ++k) {
      if (powers[k] == 0) continue;
      Formula factor = Formula::variable(k % most_variables);
      if (k >= first_sine) factor = Formula::apply(k < first_cosine ? Op::sin : Op::cos, {factor});
      term = term * Formula::apply(Op::power, {factor, Formula::constant(int{powers[k]})});
    }
    sum = sum + term;
  }
  return sum;
}

std::vector<int> variables_of(const Formula& formula) {
  std::vector<int> variables;
  for (int k = 0; k < Polynomial::most_variables; ++k) {
    if (formula.depends_on(k)) variables.push_back(k);
  }
  return variables;
}

Formula with_cancellations(const Formula& formula) { return PolynomialParts().rewrite(formula).formula; }

}  // namespace ketgrid::detail
