#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <functional>

#include "formula/lists.hpp"
#include "io/json.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/problem_file.hpp"
#include "problem/geometry.hpp"

namespace ketgrid {
namespace detail {
namespace {

/// A plain number where that reads back as the same text.
Json number_json(const Number& number) {
  const auto& text = number.text();
  double value = 0;
  std::from_chars(text.data(), text.data() + text.size(), value);
  if (!std::isfinite(value) || Number(value).text() != text || text == "-0") return text;
  const bool whole = value == std::floor(value) && std::abs(value) < 1e15;
  return whole ? Json(static_cast<std::int64_t>(value)) : Json(value);
}

/// A list of two or more, or a list of such, becomes an array.
Json formulas_json(const std::string& text, const std::function<Json(const std::string&)>& single) {
  const auto items = items_or_whole(text);
  if (items.size() == 1) return single(text);
  Json list = Json::array();
  for (const auto& item : items) {
    const auto entries = items_or_whole(item);
    list.push_back(entries.size() > 1 ? Json(entries) : single(item));
  }
  return list;
}

Json formulas_json(const std::string& text) {
  return formulas_json(text, [](const std::string& formula) { return Json(formula); });
}

void put_setting(Json& table, const char* key, const std::optional<Number>& number) {
  if (number) table[key] = formulas_json(number->text(), number_json);
}

void put_setting(Json& table, const char* key, const std::optional<int>& integer) {
  if (integer) table[key] = *integer;
}

template <class Item>
void put_setting(Json& table, const char* key, const std::vector<Item>& items) {
  if (!items.empty()) table[key] = items;
}

void put_setting(Json& table, const char* key, const std::string& text) {
  if (!text.empty()) table[key] = text;
}

Json end_json(const std::optional<EndCondition>& end) {
  if (!end) return "default";
  if (end->a.text() == "1" && end->b.text() == "0") return "dirichlet";
  if (end->a.text() == "0" && end->b.text() == "1") return "neumann";
  return {{"robin", Json::array({number_json(end->a), number_json(end->b)})}};
}

Json axis_json(const Axis& axis) {
  Json table = Json::object();
  if (axis.range) table["range"] = Json::array({number_json((*axis.range)[0]), number_json((*axis.range)[1])});
  const auto& [left, right, phase] = axis.boundary;
  if (phase && (left || right))
    throw InputError("axes." + axis.name + ": a periodic axis has no conditions at its ends");
  if (phase) table["boundary"]["bloch"] = number_json(*phase);
  if (left || right) table["boundary"] = Json::array({end_json(left), end_json(right)});
  put_setting(table, "kinetic", axis.kinetic);
  put_setting(table, "mass", axis.mass);
  for (const auto& point : axis.breaks) table["breaks"].push_back(number_json(point));
  put_setting(table, "points", axis.points);
  return table;
}

Json table_json(const Table& source) {
  Json table = Json::object();
  put_setting(table, "file", source.file);
  if (source.columns) table["columns"] = *source.columns;
  put_setting(table, "length", source.length);
  put_setting(table, "energy", source.energy);
  put_setting(table, "x", source.x);
  put_setting(table, "y", source.y);
  return table;
}

Json function_json(const Function& function) {
  if (function.channels == 1) return function.variables;
  return {{"variables", function.variables},
          {"channels", function.channels},
          {"values", function.is_complex ? "complex" : "real"}};
}

std::string toml_scalar(const Json& value) {
  if (value.is_number_float() && !std::isfinite(value.get<double>())) return Number(value.get<double>()).text();
  std::string text;
  for (const char byte : value.dump(-1, ' ', false, Json::error_handler_t::replace)) {
    text += byte == '\x7F' ? "\\u007F" : std::string(1, byte);
  }
  return text;
}

std::string toml_key(const std::string& key) {
  const auto bare = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_';
  };
  return !key.empty() && std::ranges::all_of(key, bare) ? key : toml_scalar(key);
}

std::string toml_value(const Json& value) {
  if (!value.is_structured()) return toml_scalar(value);
  std::string text;
  for (auto item = value.begin(); item != value.end(); ++item) {
    text += (text.empty() ? "" : ", ") + (value.is_object() ? toml_key(item.key()) + " = " : "") + toml_value(*item);
  }
  return value.is_object() ? "{ " + text + " }" : "[" + text + "]";
}

/// Plain keys come first, as TOML requires.
std::string toml_table(const Json& table, const std::string& path) {
  std::string keys, tables;
  for (auto item = table.begin(); item != table.end(); ++item) {
    const auto key = toml_key(item.key());
    if (item->is_object() && path.find('.') == std::string::npos) {
      tables += toml_table(*item, path.empty() ? key : fmt::format("{}.{}", path, key));
    } else {
      keys += key + " = " + toml_value(*item) + '\n';
    }
  }
  return (path.empty() || (keys.empty() && !tables.empty()) ? "" : "\n[" + path + "]\n") + keys + tables;
}

}  // namespace

int format_of(const Problem& problem) {
  const auto is_list = [](const std::string& text) { return items_or_whole(text).size() > 1; };
  const auto lists_masses = [&](const auto& settings) {
    return (settings.mass && is_list(settings.mass->text())) || (settings.kinetic && is_list(settings.kinetic->text()));
  };
  const bool matrix = is_list(problem.potential) || is_list(problem.hamiltonian) ||
                      (problem.function && problem.function->channels > 1);
  const bool lists =
      !problem.channel_l.empty() || lists_masses(problem) || std::ranges::any_of(problem.axes, lists_masses);
  const bool continuum = !problem.energies.empty() || problem.resonances;
  return matrix || lists || continuum || problem.spin || !problem.fields.empty() || problem.order != Order::ascending
             ? format_version
             : first_format;
}

Json problem_json(const Problem& problem) {
  const Problem defaults;
  Json table{{"format", format_of(problem)}};
  if (!problem.potential.empty()) table["potential"] = formulas_json(problem.potential);
  if (problem.function) table["function"] = function_json(*problem.function);
  if (!problem.hamiltonian.empty()) table["hamiltonian"] = formulas_json(problem.hamiltonian);
  if (!problem.equation.empty()) table["equation"] = formulas_json(problem.equation);
  put_setting(table, "fields", problem.fields);
  put_setting(table, "conditions", problem.conditions);
  if (problem.geometry) table["geometry"] = geometry_name(*problem.geometry);
  put_setting(table, "kinetic", problem.kinetic);
  put_setting(table, "mass", problem.mass);
  if (problem.resonances) table["resonances"] = *problem.resonances;
  put_setting(table, "energies", problem.energies);
  if (problem.states != defaults.states && !problem.resonances)
    table["states"] = problem.states == all_states ? Json("all") : Json(problem.states);
  if (problem.first != defaults.first) table["first"] = problem.first;
  if (problem.tolerance != defaults.tolerance) table["tolerance"] = problem.tolerance;
  if (problem.order == Order::descending) table["order"] = "descending";
  if (problem.l && !problem.channel_l.empty()) throw InputError("give l or channel_l, not both");
  put_setting(table, "l", problem.l);
  put_setting(table, "l", problem.channel_l);
  put_setting(table, "spin", problem.spin);
  put_setting(table, "dimension", problem.dimension);
  put_setting(table, "m", problem.m);
  put_setting(table, "magnetic_field", problem.magnetic_field);
  if (problem.near) table["near"] = Json::array({problem.near->real(), problem.near->imag()});
  put_setting(table, "probe", problem.probe);

  Json units = Json::object();
  put_setting(units, "length", problem.units.length);
  put_setting(units, "energy", problem.units.energy);
  put_setting(units, "mass", problem.units.mass);
  put_setting(units, "field", problem.units.field);
  if (!units.empty()) table["units"] = units;
  for (const auto& [name, value] : problem.parameters) table["parameters"][name] = number_json(value);
  for (const auto& axis : problem.axes) table["axes"][axis.name] = axis_json(axis);
  for (const auto& [name, source] : problem.tables) table["tables"][name] = table_json(source);
  for (const auto& [name, formula] : problem.observables) table["observables"][name] = formulas_json(formula);
  for (const auto& [name, values] : problem.sweep) table["sweep"][name] = values;
  return table;
}

}  // namespace detail

std::string to_json(const Problem& problem) { return detail::json_text(detail::problem_json(problem)); }
std::string to_toml(const Problem& problem) { return detail::toml_table(detail::problem_json(problem), ""); }

}  // namespace ketgrid
