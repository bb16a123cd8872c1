#include "basis/exponential_factor.hpp"

#include <algorithm>
#include <utility>

#include "basis/global_grid.hpp"
#include "basis/unit_rules.hpp"
#include "formula/sampler.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

/// The exponent changes by no more than this on an element, so that no large value swamps a small one and these further
/// degrees hold the factor.
constexpr double change_an_element = 2;
constexpr int further_degrees = 8;
/// A real exponent that changes by more on one element has left the range of double.
constexpr double largest_real_change = 1000;
constexpr std::size_t most_product_elements = 200'000;

Elements as_elements(const Factor& factor) {
  if (const auto* elements = std::get_if<Elements>(&factor.family)) return *elements;
  const auto& [lower, upper, wavenumbers] = std::get<Waves>(factor.family);
  return space::resolving_elements(lower, upper,
                                   abs(std::ranges::max(wavenumbers, {}, [](double k) { return abs(k); })));
}

Elements elements_for_product(Elements elements, const Exponent& exponent, const std::vector<double>& more_edges) {
  auto edges = std::exchange(elements.edges, {elements.edges.front()});
  const double lowest = edges.front(), highest = edges.back();
  std::ranges::copy_if(more_edges, std::back_inserter(edges), [&](double x) { return lowest < x && x < highest; });
  std::ranges::sort(edges);
  for (std::size_t e = 0; e + 1 < edges.size(); ++e) {
    const double lower = edges[e], upper = edges[e + 1];
    const auto values = exponent({lower, (lower + upper) / 2, upper});
    const auto change = [&](auto part) { return abs(part(values[1] - values[0])) + abs(part(values[2] - values[1])); };
    const double growth = std::fmin(change([](Complex z) { return z.real(); }), largest_real_change);
    const double pieces = std::floor(1 + (growth + change([](Complex z) { return z.imag(); })) / change_an_element);
    if (!(pieces + static_cast<double>(elements.edges.size()) < most_product_elements))
      throw ResourceError("the states oscillate too often in this gauge to be stored");
    for (int k = 1; k <= pieces; ++k) {
      const double edge = std::lerp(lower, upper, k / pieces);
      if (edge > elements.edges.back()) elements.edges.push_back(edge);
    }
  }
  elements.degree += further_degrees;
  return elements;
}

}  // namespace

Expansion times_exponential(Expansion function, std::size_t axis, const Exponent& exponent,
                            const std::vector<double>& edges) {
  Factor factor = *function.factors[axis];
  auto elements = elements_for_product(as_elements(factor), exponent, edges);
  // The power of x stays apart.
  if (auto* own = std::get_if<Elements>(&factor.family)) own->power = 0;
  std::vector<double> x;
  for (std::size_t e = 0; e + 1 < elements.edges.size(); ++e) {
    for (const double t : unit_lobatto_rule(elements.degree + 1).nodes)
      x.push_back(std::lerp(elements.edges[e], elements.edges[e + 1], t));
  }
  ComplexArray array{.values = std::move(function.coefficients)};
  for (const auto& each : function.factors) array.shape.push_back(basis_size(*each));
  auto map = sampling_map(factor, x);
  const auto exponents = exponent(x);
  for (auto& block : map.blocks) {
    for (std::ptrdiff_t k = 0; k < std::ssize(block.entries); ++k)
      block.entries[k] *= exp(exponents[block.row + k % block.rows]);
  }
  function.coefficients = apply_along(map, array, axis).values;
  if (!std::ranges::all_of(function.coefficients, is_finite))
    throw ResourceError("the states grow beyond the range of double");
  function.factors[axis] = std::make_shared<const Factor>(Factor{std::move(elements)});
  return function;
}

}  // namespace ketgrid::detail
