#include "survey/substitution.hpp"

#include <array>
#include <map>
#include <optional>
#include <utility>

#include "problem/limits.hpp"

namespace ketgrid::detail::space {
namespace {

/// The coefficient of each variable, then the constant.
using LinearTerms = std::array<Quad, max_axes + 1>;

LinearTerms scaled(LinearTerms terms, const Quad& factor) {
  for (auto& term : terms) term *= factor;
  return terms;
}

LinearTerms added(LinearTerms terms, const LinearTerms& others) {
  // Relative to its terms, which come from a chart in double: a smaller sum is 0.
  constexpr double rounding = 4 * epsilon<double>;
  for (std::size_t k = 0; k < terms.size(); ++k) {
    const Quad sum = terms[k] + others[k];
    terms[k] = abs(sum) <= rounding * abs(others[k]) ? 0 : sum;
  }
  return terms;
}

class Collector {
 public:
  Formula collect(const Formula& f) {
    if (f.operands().empty() || f.op() == Op::external) return f;
    if (const auto known = collected_.find(f.identity()); known != collected_.end()) return known->second;
    Formula result;
    if (const auto terms = linear_terms(f)) {
      result = Formula::constant(terms->back());
      for (std::size_t k = 0; k < max_axes; ++k) {
        result = result + Formula::constant((*terms)[k]) * Formula::variable(static_cast<int>(k));
      }
    } else {
      std::vector<Formula> operands;
      for (const auto& operand : f.operands()) operands.push_back(collect(operand));
      result = Formula::apply(f.op(), std::move(operands));
    }
    return collected_[f.identity()] = result;
  }

 private:
  static std::optional<LinearTerms> linear_terms(const Formula& f) {
    LinearTerms terms{};
    if (f.value() || f.op() == Op::variable) {
      terms[f.value() ? max_axes : f.variable_index()] = f.value().value_or(1);
      return isfinite(terms.back()) ? std::optional(terms) : std::nullopt;
    }
    const Op op = f.op();
    if (op != Op::add && op != Op::subtract && op != Op::negate && op != Op::multiply && op != Op::divide) return {};
    const auto first = linear_terms(f.operands().front());
    if (!first) return {};
    if (op == Op::negate) return scaled(*first, -1);
    const auto second = linear_terms(f.operands().back());
    if (!second) return {};
    if (op == Op::add || op == Op::subtract) return added(*first, scaled(*second, op == Op::add ? 1 : -1));
    if (const auto factor = f.operands().back().value())
      return scaled(*first, op == Op::divide ? 1 / *factor : *factor);
    if (const auto factor = f.operands().front().value(); factor && op == Op::multiply) return scaled(*second, *factor);
    return {};
  }

  std::map<const void*, Formula> collected_;
};

}  // namespace

Formula substitute_and_collect(const Formula& formula, std::span<const Formula> replacements) {
  return Collector().collect(formula.substitute(replacements));
}

}  // namespace ketgrid::detail::space
