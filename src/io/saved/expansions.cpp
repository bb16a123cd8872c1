#include <algorithm>

#include "io/saved/document.hpp"
#include "problem/geometry.hpp"
#include "problem/limits.hpp"
#include "problem/listed_states.hpp"
#include "states/standard_state.hpp"

namespace ketgrid::detail {
namespace {

void expect_intact(bool condition, const char* part) {
  if (!condition) throw InputError(std::string(part) + " of a state is not valid");
}

Json numbers_json(const std::vector<double>& numbers, std::vector<double>* pool) {
  if (pool == nullptr) return numbers;
  pool->insert(pool->end(), numbers.begin(), numbers.end());
  return {{"start", pool->size() - numbers.size()}, {"count", numbers.size()}};
}

std::vector<double> numbers_from(const Json& value, std::span<const double> pool) {
  if (value.is_array()) return value.get<std::vector<double>>();
  const auto start = value.at("start").get<std::size_t>();
  const auto count = value.at("count").get<std::size_t>();
  expect_intact(start <= pool.size() && count <= pool.size() - start, "an array");
  const auto numbers = pool.subspan(start, count);
  return {numbers.begin(), numbers.end()};
}

Json factor_json(const Factor& factor, std::vector<double>* pool) {
  Json object;
  if (const auto* elements = std::get_if<Elements>(&factor.family)) {
    object = {{"family", "elements"},
              {"edges", numbers_json(elements->edges, pool)},
              {"degree", elements->degree},
              {"power", elements->power}};
  } else if (const auto* waves = std::get_if<Waves>(&factor.family)) {
    object = {{"family", "waves"},
              {"lower", waves->lower},
              {"upper", waves->upper},
              {"wavenumbers", numbers_json(waves->wavenumbers, pool)}};
  } else {
    object = {{"family", "harmonics"}, {"orders", std::get<Harmonics>(factor.family).orders}};
  }
  if (factor.contracted > 0) object["contraction"] = numbers_json(factor.contraction, pool);
  return object;
}

Factor factor_from(const Json& object, std::span<const double> pool) {
  Factor factor;
  const auto family = object.at("family").get<std::string>();
  if (family == "elements") {
    Elements elements{numbers_from(object.at("edges"), pool), object.at("degree"), object.at("power")};
    const auto& edges = elements.edges;
    expect_intact(edges.size() > 1 && elements.degree > 0 && elements.degree <= max_axis_points &&
                      isfinite(edges.back() - edges.front()) &&
                      std::ranges::adjacent_find(edges, [](double a, double b) { return !(a < b); }) == edges.end(),
                  "the grid");
    factor.family = std::move(elements);
  } else if (family == "waves") {
    Waves waves{object.at("lower"), object.at("upper"), numbers_from(object.at("wavenumbers"), pool)};
    const double length = waves.upper - waves.lower;
    expect_intact(length > 0 && std::ranges::all_of(waves.wavenumbers, [&](double k) { return abs(k) * length < 1e8; }),
                  "a wave");
    factor.family = std::move(waves);
  } else {
    Harmonics harmonics{object.at("orders")};
    expect_intact(family == "harmonics" && std::ranges::all_of(harmonics.orders,
                                                               [](const auto& order) {
                                                                 return order[0] >= 0 &&
                                                                        order[0] <= max_quantum_number &&
                                                                        order[1] >= -order[0] && order[1] <= order[0];
                                                               }),
                  "a harmonic");
    factor.family = std::move(harmonics);
  }
  const auto size = static_cast<std::size_t>(family_size(factor));
  if (object.contains("contraction")) factor.contraction = numbers_from(object["contraction"], pool);
  expect_intact(size > 0 && factor.contraction.size() % size == 0, "the basis");
  factor.contracted = factor.contraction.size() / size;
  return factor;
}

Chart chart_from(const Json& object, Geometry problem_geometry, std::size_t coordinates) {
  Chart chart{find_geometry(object.at("geometry").get<std::string>()), object.at("origin"), object.at("rotation")};
  const auto fits = [&](Geometry geometry) {
    if (geometry == Geometry::cylindrical || geometry == Geometry::spherical) return coordinates == 3;
    return geometry == Geometry::cartesian || (geometry == Geometry::polar && coordinates == 2);
  };
  expect_intact(fits(chart.geometry) && fits(problem_geometry) && chart.origin.size() == coordinates &&
                    chart.rotation.size() == square(coordinates),
                "the chart");
  return chart;
}

}  // namespace

Json expansions_json(const Result& result, std::vector<double>* pool) {
  Json object{{"factors", Json::array()}, {"states", Json::array()}};
  std::vector<std::shared_ptr<const Factor>> known;
  for (std::size_t k = 0; k < function_count(result); ++k) {
    const auto [factors, coefficients, chart] = result.wavefunctions->expansion(k);
    Json state;
    for (const auto& factor : factors) {
      const auto found =
          std::ranges::find_if(known, [&](const auto& other) { return other == factor || *other == *factor; });
      state["factors"].push_back(found - known.begin());
      if (found != known.end()) continue;
      known.push_back(factor);
      object["factors"].push_back(factor_json(*factor, pool));
    }
    std::vector<double> parts(coefficients.size());
    std::ranges::transform(coefficients, parts.begin(), [](Complex c) { return c.real(); });
    state["coefficients"] = numbers_json(parts, pool);
    std::ranges::transform(coefficients, parts.begin(), [](Complex c) { return c.imag(); });
    if (std::ranges::any_of(parts, [](double part) { return part != 0; }))
      state["coefficients_imag"] = numbers_json(parts, pool);
    object["states"].push_back(std::move(state));
    if (chart)
      object["chart"] = {
          {"geometry", geometry_name(chart->geometry)}, {"origin", chart->origin}, {"rotation", chart->rotation}};
  }
  return object;
}

std::shared_ptr<const Wavefunctions> expansions_from_json(const Json& object, std::span<const double> pool,
                                                          Geometry geometry, std::size_t coordinates) {
  std::vector<std::shared_ptr<const Factor>> factors;
  for (const auto& factor : object.at("factors"))
    factors.push_back(std::make_shared<const Factor>(factor_from(factor, pool)));
  std::vector<Expansion> expansions;
  for (const auto& state : object.at("states")) {
    auto& expansion = expansions.emplace_back();
    if (object.contains("chart")) expansion.chart = chart_from(object["chart"], geometry, coordinates);
    const auto own = expansion.chart ? expansion.chart->geometry : geometry;
    double size = 1;
    std::size_t taken = 0;
    for (const auto index : state.at("factors").get<std::vector<std::size_t>>()) {
      expect_intact(index < factors.size(), "a factor");
      const bool harmonics = std::holds_alternative<Harmonics>(factors[index]->family);
      expect_intact(!harmonics || (own == Geometry::sphere && taken == 0) || (own == Geometry::spherical && taken == 1),
                    "a factor");
      expansion.factors.push_back(factors[index]);
      size *= static_cast<double>(basis_size(*factors[index]));
      taken += harmonics ? 2 : 1;
    }
    const auto real = numbers_from(state.at("coefficients"), pool);
    const auto imaginary = state.contains("coefficients_imag") ? numbers_from(state["coefficients_imag"], pool)
                                                               : std::vector<double>(real.size());
    expect_intact(taken == coordinates && size == static_cast<double>(real.size()) && imaginary.size() == real.size(),
                  "the size");
    for (std::size_t k = 0; k < real.size(); ++k) expansion.coefficients.emplace_back(real[k], imaginary[k]);
  }
  return stored_states(std::move(expansions));
}

}  // namespace ketgrid::detail
