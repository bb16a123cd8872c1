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

using Factors = std::vector<std::shared_ptr<const Factor>>;

/// Adds the factors that are new to `known`.
Json function_json(const Expansion& function, Factors& known, Json& known_json, std::vector<double>* pool) {
  Json object;
  for (const auto& component : function.components)
    object["components"].push_back(function_json(component, known, known_json, pool));
  if (!function.components.empty()) return object;
  for (const auto& factor : function.factors) {
    const auto found =
        std::ranges::find_if(known, [&](const auto& other) { return other == factor || *other == *factor; });
    object["factors"].push_back(found - known.begin());
    if (found != known.end()) continue;
    known.push_back(factor);
    known_json.push_back(factor_json(*factor, pool));
  }
  std::vector<double> parts(function.coefficients.size());
  std::ranges::transform(function.coefficients, parts.begin(), [](Complex c) { return c.real(); });
  object["coefficients"] = numbers_json(parts, pool);
  std::ranges::transform(function.coefficients, parts.begin(), [](Complex c) { return c.imag(); });
  if (std::ranges::any_of(parts, [](double part) { return part != 0; }))
    object["coefficients_imag"] = numbers_json(parts, pool);
  return object;
}

Expansion function_from(const Json& object, const Factors& factors, std::span<const double> pool, Geometry geometry,
                        std::size_t coordinates) {
  Expansion function;
  double size = 1;
  std::size_t taken = 0;
  for (const auto index : object.at("factors").get<std::vector<std::size_t>>()) {
    expect_intact(index < factors.size(), "a factor");
    const bool harmonics = std::holds_alternative<Harmonics>(factors[index]->family);
    expect_intact(
        !harmonics || (geometry == Geometry::sphere && taken == 0) || (geometry == Geometry::spherical && taken == 1),
        "a factor");
    function.factors.push_back(factors[index]);
    size *= static_cast<double>(basis_size(*factors[index]));
    taken += harmonics ? 2 : 1;
  }
  const auto real = numbers_from(object.at("coefficients"), pool);
  const auto imaginary = object.contains("coefficients_imag") ? numbers_from(object["coefficients_imag"], pool)
                                                              : std::vector<double>(real.size());
  expect_intact(taken == coordinates && size == static_cast<double>(real.size()) && imaginary.size() == real.size(),
                "the size");
  for (std::size_t k = 0; k < real.size(); ++k) function.coefficients.emplace_back(real[k], imaginary[k]);
  return function;
}

}  // namespace

Json expansions_json(const Result& result, std::vector<double>* pool) {
  Json object{{"factors", Json::array()}, {"states", Json::array()}};
  Factors known;
  for (std::size_t k = 0; k < function_count(result); ++k) {
    const Expansion state = result.wavefunctions->expansion(k);
    auto entry = function_json(state, known, object["factors"], pool);
    object["states"].push_back(std::move(entry));
    if (const auto& chart = state.chart)
      object["chart"] = {
          {"geometry", geometry_name(chart->geometry)}, {"origin", chart->origin}, {"rotation", chart->rotation}};
  }
  return object;
}

std::shared_ptr<const Wavefunctions> expansions_from_json(const Json& object, std::span<const double> pool,
                                                          Geometry geometry, std::size_t coordinates,
                                                          std::size_t components) {
  Factors factors;
  for (const auto& factor : object.at("factors"))
    factors.push_back(std::make_shared<const Factor>(factor_from(factor, pool)));
  const auto chart =
      object.contains("chart") ? std::optional(chart_from(object["chart"], geometry, coordinates)) : std::nullopt;
  const auto read = [&](const Json& function) {
    return function_from(function, factors, pool, chart ? chart->geometry : geometry, coordinates);
  };
  std::vector<Expansion> expansions;
  for (const auto& state : object.at("states")) {
    auto& expansion = expansions.emplace_back(components > 1 ? Expansion() : read(state));
    expansion.chart = chart;
    if (components == 1) continue;
    for (const auto& component : state.at("components")) expansion.components.push_back(read(component));
    expect_intact(expansion.components.size() == components, "the number of components");
  }
  return stored_states(std::move(expansions));
}

}  // namespace ketgrid::detail
