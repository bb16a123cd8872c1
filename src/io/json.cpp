#include "io/json.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "formula/messages.hpp"
#include "io/json_numbers.hpp"
#include "io/report.hpp"
#include "io/scattering_json.hpp"
#include "problem/geometry.hpp"
#include "problem/units.hpp"

namespace ketgrid::detail {
namespace {

Json state_json(const State& state) {
  Json object{{"index", state.index}, {"energy", state.energy}};
  if (state.energy_imag) object["energy_imag"] = *state.energy_imag;
  if (!state.energy_text.empty()) object["energy_text"] = state.energy_text;
  object["error"] = error_json(state.error);
  put_error(object, "table_error", state.table_error);
  if (state.width) object["width"] = *state.width;
  put_error(object, "width_error", state.width_error);
  put_error(object, "width_table_error", state.width_table_error);
  put_error(object, "state_error", state.state_error);
  auto& labels = object["labels"] = Json::object();
  for (const auto& [name, value] : state.labels) {
    labels[name] = value == std::floor(value) && std::abs(value) < 1e15 ? Json(std::llround(value)) : Json(value);
  }
  if (!state.weights.empty()) object["weights"] = state.weights;
  return object;
}

bool any_imaginary(const std::vector<Complex>& values) {
  return std::ranges::any_of(values, [](Complex value) { return std::abs(value.imag()) > 0; });
}

void add_observable_json(const Observable& observable, Json& object) {
  object["observables"][observable.name] = parts_json(observable.matrix, false);
  if (std::ranges::any_of(observable.matrix, any_imaginary))
    object["observables_imag"][observable.name] = parts_json(observable.matrix, true);
  object["observable_errors"][observable.name] = error_json(observable.error);
}

Json units_json(const Problem& problem) {
  const UnitSystem units(problem.units);
  return {{"length", units.length.name},
          {"energy", units.energy.name},
          {"mass", units.mass.name},
          {"field", units.field.name}};
}

Json point_json(const Sweep& sweep, const SweepPoint& point) {
  Json object{{"parameters", Json::object()}};
  for (const auto& [name, values] : sweep.problem.sweep) object["parameters"][name] = point.parameters.at(name);
  if (!point.result) {
    object.update({{"converged", false}, {"failure", point.failure}, {"warnings", Json::array()}});
    object.update(sweep.problem.energies.empty() ? Json{{"states", Json::array()}} : Json{{"series", Json::object()}});
    return object;
  }
  object.update(result_json(*point.result));
  for (std::size_t k = 0; k < point.curves.size(); ++k) object["states"][k]["curve"] = point.curves[k];
  return object;
}

void append_json(const Json& value, std::size_t indent, bool in_list, std::string& text) {
  const auto is_table = [](const Json& item) {
    return item.is_array() && !item.empty() && item.front().is_structured();
  };
  const bool nested = value.is_object() && std::any_of(value.begin(), value.end(), [&](const Json& item) {
                        return is_table(item) || (item.is_object() && !in_list);
                      });
  const bool broken = !value.empty() && (indent == 0 || nested || is_table(value));
  if (!value.is_structured()) {
    text += value.dump(-1, ' ', false, Json::error_handler_t::replace);
    return;
  }
  text += value.is_object() ? '{' : '[';
  for (auto item = value.begin(); item != value.end(); ++item) {
    if (item != value.begin()) text += broken ? "," : ", ";
    if (broken) text.append(1, '\n').append(indent + 2, ' ');
    if (value.is_object()) {
      append_json(item.key(), 0, false, text);
      text += ": ";
    }
    append_json(*item, indent + 2, value.is_array(), text);
  }
  if (broken) text.append(1, '\n').append(indent, ' ');
  text += value.is_object() ? '}' : ']';
}

}  // namespace

std::string completeness_name(Completeness completeness) {
  return completeness == Completeness::checked ? "checked" : "searched";
}

Json result_json(const Result& result) {
  Json object{{"format", format_of(result.problem)},
              {"converged", result.converged},
              {"geometry", geometry_name(result.geometry)},
              {"coordinates", result.coordinates},
              {"units", units_json(result.problem)},
              {"unknowns", result.unknowns},
              {"seconds", result.seconds},
              {"warnings", result.warnings}};
  if (result.completeness) object["completeness"] = completeness_name(*result.completeness);
  if (result.scattering) {
    object.update(scattering_json(*result.scattering));
    return object;
  }
  object["states"] = Json::array();
  for (const auto& state : result.states) object["states"].push_back(state_json(state));
  for (const auto& observable : result.observables) add_observable_json(observable, object);
  if (result.error) {
    object["values"] = parts_json(result.values, false);
    if (any_imaginary(result.values)) object["values_imag"] = parts_json(result.values, true);
    object["error"] = error_json(*result.error);
  }
  return object;
}

Json sweep_json(const Sweep& sweep) {
  Json points = Json::array();
  for (const auto& point : sweep.points) points.push_back(point_json(sweep, point));
  const auto converged = [](const Json& point) { return point["converged"].get<bool>(); };
  return {{"format", format_of(sweep.problem)}, {"converged", std::all_of(points.begin(), points.end(), converged)},
          {"units", units_json(sweep.problem)}, {"seconds", sweep.seconds},
          {"warnings", sweep_warnings(sweep)},  {"sweep", std::move(points)}};
}

std::string json_text(const Json& document) {
  std::string text;
  append_json(document, 0, false, text);
  return text + '\n';
}

Json parse_json(std::string_view text) {
  constexpr int max_depth = 100;
  std::vector<std::set<std::string>> keys;
  const auto check = [&](int depth, Json::parse_event_t event, const Json& value) {
    if (depth > max_depth) throw InputError(fmt::format("the JSON is nested more than {} deep", max_depth));
    if (event == Json::parse_event_t::object_start) keys.emplace_back();
    if (event == Json::parse_event_t::object_end) keys.pop_back();
    if (event == Json::parse_event_t::key && !keys.back().insert(value.get<std::string>()).second) {
      throw InputError(fmt::format("the key '{}' is given twice", printable(value.get<std::string>())));
    }
    return true;
  };
  try {
    return Json::parse(text.begin(), text.end(), check, true, true);
  } catch (const Json::exception& error) {
    const std::string_view reason = error.what();
    throw InputError("invalid JSON: " + printable(reason.substr(reason.find("] ") + 2), 300));
  }
}

std::string to_json_report(const Result& result) { return json_text(result_json(result)); }
std::string to_json_report(const Sweep& sweep) { return json_text(sweep_json(sweep)); }

}  // namespace ketgrid::detail
