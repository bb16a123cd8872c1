#include "equation/integrating_factor.hpp"

#include <algorithm>
#include <utility>

#include "basis/exponential_factor.hpp"
#include "basis/unit_rules.hpp"
#include "formula/derivative.hpp"
#include "formula/sampler.hpp"
#include "refine/restated.hpp"

namespace ketgrid::detail::general {
namespace {

void normalise(Expansion& u) {
  auto& values = u.coefficients;
  const double largest = abs(std::ranges::max(values, {}, [](Complex value) { return abs(value); }));
  const auto& elements = std::get<Elements>(u.factors[0]->family);
  const auto& rule = unit_gauss_rule(elements.degree + 1);
  const auto lagrange = lobatto_lagrange_values(elements.degree, rule.nodes);
  const std::size_t count = rule.nodes.size();
  double norm = 0;
  for (std::size_t e = 0; e + 1 < elements.edges.size(); ++e) {
    for (std::size_t i = 0; i < count; ++i) {
      Complex value = 0;
      for (std::size_t j = 0; j < count; ++j) value += lagrange[j * count + i] * values[e * count + j];
      norm += rule.weights[i] * (elements.edges[e + 1] - elements.edges[e]) * std::norm(value / largest);
    }
  }
  for (auto& value : values) value /= largest * sqrt(norm);
}

}  // namespace

std::unique_ptr<Discretisation> with_integrating_factor(std::unique_ptr<Discretisation> inner,
                                                        const Formula& log_factor, bool unweighted) {
  const Sampler exponent(log_factor / Formula::constant(-2));
  return amended(std::move(inner), [exponent, unweighted](Approximation& approximation) {
    // A symmetry of v need not be one of u.
    for (auto& level : approximation.levels) {
      if (!is_zero(exponent.formula())) level.labels.erase("parity");
    }
    change_states(approximation, [exponent, unweighted](Expansion v) {
      auto u = times_exponential(std::move(v), 0, [&](const std::vector<double>& x) { return exponent(x); });
      if (unweighted) normalise(u);
      return u;
    });
  });
}

}  // namespace ketgrid::detail::general
