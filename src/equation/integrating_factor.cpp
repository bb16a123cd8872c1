#include "equation/integrating_factor.hpp"

#include <algorithm>
#include <utility>

#include "basis/expansion_maps.hpp"
#include "basis/unit_rules.hpp"
#include "formula/complex_sampler.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail::general {
namespace {

/// Elements that also resolve the factor. It changes little on each, so that no large value swamps a small one.
Elements elements_for_factor(const Elements& elements, const Coefficient& log_factor) {
  Elements finer{.edges = {elements.edges.front()}, .degree = elements.degree + 8};
  for (std::size_t e = 0; e + 1 < elements.edges.size(); ++e) {
    const double lower = elements.edges[e];
    const double upper = elements.edges[e + 1];
    const auto values = log_factor(std::vector{lower, (lower + upper) / 2, upper});
    const double change = abs(values[1] - values[0]) + abs(values[2] - values[1]);
    const int pieces = 1 + static_cast<int>(std::fmin(change / 4, 500));
    for (int k = 1; k <= pieces; ++k) finer.edges.push_back(std::lerp(lower, upper, static_cast<double>(k) / pieces));
  }
  return finer;
}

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

class StatesWithFactor final : public Wavefunctions {
 public:
  StatesWithFactor(std::shared_ptr<const Wavefunctions> inner, Formula log_factor, bool unweighted)
      : inner_(std::move(inner)), log_factor_(std::move(log_factor)), unweighted_(unweighted) {}

  [[nodiscard]] std::size_t size() const override { return inner_->size(); }

  [[nodiscard]] Expansion expansion(std::size_t position) const override {
    const auto v = inner_->expansion(position);
    const Coefficient log_factor(log_factor_);
    auto elements = elements_for_factor(std::get<Elements>(v.factors[0]->family), log_factor);
    std::vector<double> x;
    for (std::size_t e = 0; e + 1 < elements.edges.size(); ++e) {
      for (const double t : unit_lobatto_rule(elements.degree + 1).nodes) {
        x.push_back(std::lerp(elements.edges[e], elements.edges[e + 1], t));
      }
    }
    auto values = apply_along(sampling_map(*v.factors[0], x), {{std::ssize(v.coefficients)}, v.coefficients}, 0).values;
    for (std::size_t k = 0; const auto exponent : log_factor(x)) values[k++] *= exp(-exponent.real() / 2);
    if (!std::ranges::all_of(values, is_finite)) throw ResourceError("the states grow beyond the range of double");
    Expansion u{{std::make_shared<const Factor>(Factor{std::move(elements)})}, std::move(values)};
    if (unweighted_) normalise(u);
    return u;
  }

 private:
  std::shared_ptr<const Wavefunctions> inner_;
  Formula log_factor_;
  bool unweighted_;
};

class WithFactor final : public Discretisation {
 public:
  WithFactor(std::unique_ptr<Discretisation> inner, Formula log_factor, bool unweighted)
      : inner_(std::move(inner)), log_factor_(std::move(log_factor)), unweighted_(unweighted) {}

  Approximation solve() override {
    auto result = inner_->solve();
    // A symmetry of v need not be one of u.
    for (auto& level : result.levels) {
      if (!is_zero(log_factor_)) level.labels.erase("parity");
    }
    result.wavefunctions =
        std::make_shared<const StatesWithFactor>(std::move(result.wavefunctions), log_factor_, unweighted_);
    return result;
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override { return inner_->refine(evidence); }

 private:
  std::unique_ptr<Discretisation> inner_;
  Formula log_factor_;
  bool unweighted_;
};

}  // namespace

std::unique_ptr<Discretisation> with_integrating_factor(std::unique_ptr<Discretisation> inner, Formula log_factor,
                                                        bool unweighted) {
  return std::make_unique<WithFactor>(std::move(inner), std::move(log_factor), unweighted);
}

}  // namespace ketgrid::detail::general
