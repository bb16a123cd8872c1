#include "io/saved/document.hpp"

#include <algorithm>

#include "io/heading.hpp"
#include "io/json_numbers.hpp"
#include "io/scattering_json.hpp"
#include "problem/components.hpp"
#include "problem/expansion.hpp"
#include "problem/geometry.hpp"
#include "problem/model.hpp"
#include "sweep/points.hpp"

namespace ketgrid::detail {
namespace {

/// What the report leaves out, but for the problem.
void add_saved_parts(const Result& result, Json& object, std::vector<double>* pool) {
  for (const auto& observable : result.observables) {
    if (!observable.warning.empty()) object["observable_warnings"][observable.name] = observable.warning;
  }
  if (result.wavefunctions && result.wavefunctions->size() > 0) object["expansions"] = expansions_json(result, pool);
}

State state_from(const Json& object) {
  State state{.index = object.at("index"), .energy = number_from(object.at("energy"))};
  if (object.contains("energy_imag")) state.energy_imag = number_from(object["energy_imag"]);
  state.energy_text = object.value("energy_text", "");
  state.error = error_from(object.at("error"));
  state.table_error = optional_error(object, "table_error");
  if (object.contains("width")) {
    state.width = number_from(object["width"]);
    state.width_error = error_from(object.at("width_error"));
    state.width_table_error = optional_error(object, "width_table_error");
  }
  state.state_error = optional_error(object, "state_error");
  for (const auto& [name, value] : object.at("labels").items()) state.labels[name] = value;
  state.weights = object.value("weights", state.weights);
  return state;
}

Observable observable_from(const Json& object, const std::string& name, std::size_t size) {
  const auto part = [&](const char* key) { return object.value(key, Json::object()).value(name, Json()); };
  Observable observable{.name = name, .error = error_from(part("observable_errors"))};
  const auto& real = object.at("observables").at(name);
  const auto imaginary = part("observables_imag");
  for (std::size_t i = 0; i < real.size(); ++i) {
    observable.matrix.push_back(complex_from(real.at(i), imaginary.is_null() ? imaginary : imaginary.at(i)));
    expect_agreement(real.size() == size && observable.matrix.back().size() == size, "matrix elements");
  }
  expect_agreement(!observable.matrix.empty(), "matrix elements");
  if (const auto warning = part("observable_warnings"); !warning.is_null()) observable.warning = warning;
  return observable;
}

Result result_from(const Json& object, Problem problem, std::span<const double> pool) {
  Result result{std::move(problem),       find_geometry(object.at("geometry").get<std::string>()),
                object.at("coordinates"), object.at("converged"),
                object.at("unknowns"),    object.at("seconds"),
                object.at("warnings")};
  const auto model = make_model(result.problem);
  expect_agreement(model.geometry == result.geometry && model.axes.size() == result.coordinates.size(), "coordinates");
  const auto components = static_cast<std::size_t>(component_count(model));
  if (!result.problem.energies.empty()) {
    result.scattering = scattering_from_json(object, components);
    expect_agreement(result.scattering->energies.size() == result.problem.energies.size(), "energies");
    return result;
  }
  for (const auto& state : object.at("states")) result.states.push_back(state_from(state));
  const auto functions = std::max<std::size_t>(result.states.size(), 1);
  if (object.contains("observables")) {
    for (const auto& entry : object["observables"].items())
      result.observables.push_back(observable_from(object, entry.key(), functions));
  }
  if (object.contains("error")) {
    result.error = error_from(object["error"]);
    result.values = complex_from(object.at("values"), object.value("values_imag", Json()));
    expect_agreement(result.values.size() == result.problem.probe.size() * field_names(result.problem).size(),
                     "probes");
  } else {
    // A file without the key comes from a release that only searched.
    const bool checked = object.value("completeness", "") == completeness_name(Completeness::checked);
    result.completeness = checked ? Completeness::checked : Completeness::searched;
  }
  for (const auto& state : result.states) {
    expect_agreement(state.weights.size() == (components > 1 ? components : 0), "weights");
    expect_agreement(state.width.has_value() == result.problem.resonances.has_value(), "widths");
  }
  if (object.contains("expansions")) {
    result.wavefunctions =
        expansions_from_json(object["expansions"], pool, result.geometry, model.axes.size(), components);
    expect_agreement(result.wavefunctions->size() == functions, "states");
  }
  return result;
}

Sweep sweep_from(const Json& object, Problem problem, std::span<const double> pool) {
  Sweep sweep{.problem = std::move(problem), .seconds = object.at("seconds")};
  expect_agreement(object.at("sweep").size() == count_sweep_points(sweep.problem), "points");
  std::size_t levels = 0;
  for (const auto& entry : object["sweep"]) {
    const auto position = sweep.points.size();
    auto& point = sweep.points.emplace_back();
    point.parameters = sweep_values_at(sweep.problem, position);
    point.failure = entry.value("failure", "");
    if (entry.contains("failure")) continue;
    point.result = result_from(entry, sweep_problem_at(sweep.problem, position), pool);
    if (point.result->scattering) continue;
    for (const auto& state : entry["states"]) {
      point.curves.push_back(state.at("curve"));
      expect_agreement(point.curves.back() < ++levels, "curves");
    }
  }
  return sweep;
}

}  // namespace

Json saved_json(const Result& result, std::vector<double>* pool) {
  auto object = result_json(result);
  object["problem"] = problem_json(result.problem);
  add_saved_parts(result, object, pool);
  return object;
}

Json saved_json(const Sweep& sweep, std::vector<double>* pool) {
  auto object = sweep_json(sweep);
  object["problem"] = problem_json(sweep.problem);
  for (std::size_t k = 0; k < sweep.points.size(); ++k) {
    if (const auto& result = sweep.points[k].result) add_saved_parts(*result, object["sweep"][k], pool);
  }
  return object;
}

std::variant<Result, Sweep> from_saved_json(const Json& document, std::span<const double> pool) {
  auto problem = problem_from_json(document.at("problem"));
  // A saved result stands alone: opening it reads no other file.
  if (std::ranges::any_of(problem.tables, [](const auto& table) { return table.second.x.empty(); })) {
    throw InputError("a table is missing from it");
  }
  if (document.contains("sweep")) return sweep_from(document, std::move(problem), pool);
  return result_from(document, std::move(problem), pool);
}

}  // namespace ketgrid::detail
