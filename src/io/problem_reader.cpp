#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>

#include "formula/lists.hpp"
#include "formula/messages.hpp"
#include "io/json.hpp"
#include "io/settings.hpp"
#include "ketgrid/errors.hpp"
#include "problem/geometry.hpp"
#include "problem/limits.hpp"
#include "problem/text_file.hpp"

namespace ketgrid::detail {
namespace {

/// A value in a problem file, which knows its place for messages.
class Setting {
 public:
  Setting(const Json& value, std::string path, const KeyLines& lines)
      : value_(&value), path_(std::move(path)), lines_(&lines) {}

  [[nodiscard]] const Json& json() const { return *value_; }

  [[nodiscard]] std::string place() const {
    const auto line = lines_->find(path_);
    const auto shown = path_.empty() ? "the problem" : printable(path_);
    return line == lines_->end() ? shown : fmt::format("line {}: {}", line->second, shown);
  }

  [[noreturn]] void expected(std::string_view what) const {
    throw InputError(fmt::format("{} must be {}", place(), what));
  }

  [[nodiscard]] std::string text() const {
    if (!value_->is_string()) expected("text in quotes");
    return value_->get<std::string>();
  }

  [[nodiscard]] Number number() const {
    if (value_->is_number_float()) return value_->get<double>();
    if (value_->is_number()) return value_->dump();
    if (!value_->is_string()) expected("a number, or a formula in quotes");
    return text();
  }

  /// A formula, or a list or a matrix of them as one text.
  [[nodiscard]] std::string formulas() const {
    if (!value_->is_array()) return number().text();
    if (value_->empty()) expected("a formula, or a list that is not empty");
    std::vector<std::string> texts;
    for (const auto& item : items()) texts.push_back(item.formulas());
    return list_text(texts, place());
  }

  [[nodiscard]] double real() const {
    const bool plain = value_->is_number() && isfinite(value_->get<double>());
    return plain ? value_->get<double>() : real_setting(number(), place());
  }

  [[nodiscard]] int integer() const { return integer_setting(number(), place()); }

  /// The items of a list; anything else is a list of one.
  [[nodiscard]] std::vector<Setting> items() const {
    if (!value_->is_array()) return {*this};
    std::vector<Setting> result;
    for (const auto& item : *value_) result.emplace_back(item, path_, *lines_);
    return result;
  }

  [[nodiscard]] std::array<Setting, 2> pair(std::string_view what) const {
    if (!value_->is_array() || value_->size() != 2) expected(what);
    const auto both = items();
    return {both[0], both[1]};
  }

  [[nodiscard]] std::vector<double> reals() const {
    std::vector<double> result;
    for (const auto& item : items()) result.push_back(item.real());
    return result;
  }

  /// The entries of a table whose keys the user chooses. A null value is no entry.
  [[nodiscard]] std::vector<std::pair<std::string, Setting>> entries() const {
    if (!value_->is_object()) expected("a table of keys and values");
    std::vector<std::pair<std::string, Setting>> result;
    for (auto entry = value_->begin(); entry != value_->end(); ++entry) {
      if (entry->is_null()) continue;
      result.emplace_back(entry.key(),
                          Setting(*entry, path_.empty() ? entry.key() : path_ + '.' + entry.key(), *lines_));
    }
    return result;
  }

  /// The entries of a table with fixed keys, which may be written in any case and with - for _.
  [[nodiscard]] std::vector<std::pair<std::string, Setting>> fields(std::span<const std::string_view> keys) const;

 private:
  const Json* value_;
  std::string path_;
  const KeyLines* lines_;
};

constexpr std::string_view problem_keys[] = {
    "potential", "geometry", "kinetic",   "mass",           "states",     "first",      "tolerance", "l",
    "m",         "axes",     "dimension", "magnetic_field", "units",      "parameters", "tables",    "observables",
    "sweep",     "equation", "near",      "probe",          "conditions", "function",   "format",    "hamiltonian",
    "spin",      "fields",   "order",     "energies",       "resonances"};
constexpr std::string_view axis_keys[] = {"range", "boundary", "kinetic", "mass", "breaks", "points"};
constexpr std::string_view unit_keys[] = {"length", "energy", "mass", "field"};
constexpr std::string_view table_keys[] = {"file", "columns", "length", "energy", "x", "y"};
constexpr std::string_view step_keys[] = {"from", "to", "steps"};
constexpr std::string_view function_keys[] = {"variables", "channels", "values"};
constexpr std::string_view joint_boundary_keys[] = {"bloch", "robin"};

bool is_among(std::string_view key, std::span<const std::string_view> keys) {
  return std::ranges::find(keys, key) != keys.end();
}

std::string unknown_key_hint(const std::string& key, std::span<const std::string_view> keys) {
  if (key == "converged") return "; this is a result, which ketgrid show or load opens";
  if (key == "v") return "; did you mean 'potential'?";
  if (is_among(key, problem_keys)) return "; it belongs at the top of the file, before the first [table]";
  if (keys.data() == problem_keys && is_among(key, axis_keys)) return "; it belongs under an axis, such as [axes.x]";
  if (auto hint = suggest(key, keys); !hint.empty() && key.size() > 1) return hint;
  if (keys.data() == problem_keys) return "; a number for the formulas belongs under [parameters]";
  return "; the keys here are " + listing(keys, "and");
}

std::vector<std::pair<std::string, Setting>> Setting::fields(std::span<const std::string_view> keys) const {
  auto result = entries();
  std::set<std::string> seen;
  for (auto& [key, setting] : result) {
    // L and M are likelier a length and a mass than quantum numbers.
    if (key != "L" && key != "M") key = lower_case(trimmed(key));
    std::ranges::replace(key, '-', '_');
    if (!is_among(key, keys)) throw InputError(setting.place() + " is an unknown key" + unknown_key_hint(key, keys));
    if (!seen.insert(key).second) throw InputError(setting.place() + " is given twice");
  }
  return result;
}

std::optional<EndCondition> read_end(const Setting& setting) {
  if (setting.json().is_null()) return {};
  if (setting.json().is_string()) return end_setting(setting.text(), setting.place());
  const auto* forms = R"("dirichlet", "neumann" or { robin = [a, b] } at each end)";
  if (!setting.json().is_object()) setting.expected(forms);
  const auto fields = setting.fields(joint_boundary_keys);
  if (fields.size() != 1 || fields[0].first != "robin") setting.expected(forms);
  const auto [a, b] = fields[0].second.pair("[a, b], for a*u + b*u' = 0");
  return EndCondition::robin(a.number(), b.number());
}

Boundary read_boundary(const Setting& setting) {
  if (setting.json().is_string()) return boundary_setting(setting.text(), setting.place());
  if (setting.json().is_object()) {
    const auto fields = setting.fields(joint_boundary_keys);
    if (fields.size() == 1 && fields[0].first == "bloch") return Boundary::bloch(fields[0].second.number());
    return {read_end(setting), read_end(setting), {}};
  }
  const auto [left, right] = setting.pair("one condition, or [left, right]");
  return {read_end(left), read_end(right), {}};
}

Axis read_axis(const std::string& name, const Setting& table) {
  Axis axis{.name = name};
  for (const auto& [key, setting] : table.fields(axis_keys)) {
    if (key == "boundary") axis.boundary = read_boundary(setting);
    if (key == "kinetic") axis.kinetic = setting.formulas();
    if (key == "mass") axis.mass = setting.formulas();
    if (key == "points") axis.points = setting.integer();
    if (key == "range") {
      const auto [lower, upper] = setting.pair("[lower, upper]");
      axis.range = {lower.number(), upper.number()};
    }
    if (key != "breaks") continue;
    for (const auto& item : setting.items()) axis.breaks.push_back(item.number());
  }
  return axis;
}

Units read_units(const Setting& table) {
  Units units;
  for (const auto& [key, setting] : table.fields(unit_keys)) {
    auto& unit = key == "length"   ? units.length
                 : key == "energy" ? units.energy
                 : key == "mass"   ? units.mass
                                   : units.field;
    unit = trimmed(setting.text());
  }
  return units;
}

Table read_table(const Setting& source) {
  if (source.json().is_string()) return {.file = source.text()};
  Table table;
  for (const auto& [key, setting] : source.fields(table_keys)) {
    if (key == "file") table.file = setting.text();
    if (key == "length") table.length = trimmed(setting.text());
    if (key == "energy") table.energy = trimmed(setting.text());
    if (key == "x") table.x = setting.reals();
    if (key == "y") table.y = setting.reals();
    if (key != "columns") continue;
    const auto [x, y] = setting.pair("two column numbers, counted from 1");
    table.columns = {x.integer(), y.integer()};
  }
  return table;
}

std::vector<double> read_steps_or_list(const Setting& setting) {
  if (!setting.json().is_object()) return setting.reals();
  std::map<std::string, Number> steps;
  for (const auto& [key, field] : setting.fields(step_keys)) steps.emplace(key, field.number());
  if (steps.size() != 3) setting.expected("a list, or { from, to, steps } with all three");
  return equal_steps(steps.at("from"), steps.at("to"), steps.at("steps"), setting.place());
}

std::vector<double> read_energies(const Setting& setting) {
  static_assert(max_energies == max_sweep_steps, "equal_steps holds both to one limit");
  if (setting.json().is_array() && (setting.json().empty() || setting.json().size() > max_energies))
    setting.expected(fmt::format("a list of 1 to {} numbers, and it has {}", max_energies, setting.json().size()));
  if (setting.json().is_string() && setting.text().find(':') != std::string::npos)
    setting.expected("a list, or { from, to, steps }; FROM:TO:COUNT is for the flag");
  return read_steps_or_list(setting);
}

void read_observables(const Setting& setting, Problem& problem) {
  if (!setting.json().is_object()) {
    for (const auto& item : setting.items()) {
      const auto text = item.json().is_array() ? item.formulas() : item.text();
      problem.observables.emplace_back(text, text);
    }
    return;
  }
  for (const auto& [name, formula] : setting.entries()) problem.observables.emplace_back(name, formula.formulas());
}

std::string equations_text(const Setting& list) {
  return list.json().size() == 1 ? list.items()[0].text() : list.formulas();
}

/// Its variables, or a table with those for a matrix.
Function absent_function(const Setting& description) {
  Function function{.evaluate = [](auto, auto) {
    throw InputError("the potential was given as code, which a file cannot hold; give the function again");
  }};
  for (const auto& [key, setting] : description.json().is_object()
                                        ? description.fields(function_keys)
                                        : std::vector{std::pair(std::string("variables"), description)}) {
    if (key == "channels") function.channels = setting.integer();
    if (key == "values") function.is_complex = setting.text() == "complex";
    if (key != "variables") continue;
    for (const auto& item : setting.items()) function.variables.push_back(item.text());
  }
  return function;
}

Geometry read_geometry(const Setting& setting) {
  const auto name = setting.text();
  try {
    return find_geometry(trimmed(name));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", setting.place(), error.what()));
  }
}

void read_plain_key(const std::string& key, const Setting& setting, Problem& problem) {
  if (key == "potential") problem.potential = setting.formulas();
  if (key == "function") problem.function = absent_function(setting);
  if (key == "geometry") problem.geometry = read_geometry(setting);
  if (key == "kinetic") problem.kinetic = setting.formulas();
  if (key == "mass") problem.mass = setting.formulas();
  if (key == "states") problem.states = states_setting(setting.number(), setting.place());
  if (key == "first") problem.first = setting.integer();
  if (key == "tolerance") problem.tolerance = setting.real();
  if (key == "l" && !setting.json().is_array()) problem.l = setting.integer();
  if (key == "m") problem.m = setting.integer();
  if (key == "dimension") problem.dimension = setting.integer();
  if (key == "magnetic_field") problem.magnetic_field = setting.number();
  if (key == "units") problem.units = read_units(setting);
  if (key == "observables") read_observables(setting, problem);
  if (key == "hamiltonian") problem.hamiltonian = setting.json().is_array() ? setting.formulas() : setting.text();
  if (key == "equation") problem.equation = setting.json().is_array() ? equations_text(setting) : setting.text();
  if (key == "energies") problem.energies = read_energies(setting);
  if (key == "resonances") problem.resonances = setting.integer();
  if (key == "spin") problem.spin = setting.number();
  if (key == "order") problem.order = order_setting(setting.text(), setting.place());
}

void read_compound_key(const std::string& key, const Setting& setting, Problem& problem) {
  if (key == "parameters") {
    for (const auto& [name, value] : setting.entries()) problem.parameters.emplace(name, value.number());
  } else if (key == "axes") {
    for (const auto& [name, axis] : setting.entries()) problem.axes.push_back(read_axis(name, axis));
  } else if (key == "tables") {
    for (const auto& [name, table] : setting.entries()) problem.tables.emplace(name, read_table(table));
  } else if (key == "sweep") {
    for (const auto& [name, values] : setting.entries()) problem.sweep.emplace_back(name, read_steps_or_list(values));
  } else if (key == "conditions") {
    for (const auto& item : setting.items()) problem.conditions.push_back(item.text());
  } else if (key == "fields") {
    for (const auto& item : setting.items()) problem.fields.push_back(item.text());
  } else if (key == "l" && setting.json().is_array()) {
    if (setting.json().empty()) setting.expected("a whole number, or one for each channel");
    for (const auto& item : setting.items()) problem.channel_l.push_back(item.integer());
  } else if (key == "probe") {
    for (const auto& item : setting.items()) problem.probe.push_back(item.reals());
  } else if (key == "near") {
    const auto parts = setting.reals();
    if (parts.empty() || parts.size() > 2) setting.expected("a number, or [real, imaginary]");
    problem.near = {parts[0], parts.size() == 2 ? parts[1] : 0};
  }
}

}  // namespace

Problem problem_from_json(const Json& document, const KeyLines& lines) {
  const Setting whole(document, "", lines);
  // The format comes first: a newer one explains unknown keys.
  for (const auto& [key, setting] : whole.entries()) {
    if (lower_case(trimmed(key)) != "format") continue;
    if (const int version = setting.integer(); version < 1 || version > format_version) {
      throw InputError(
          fmt::format("the problem has format {}, and this ketgrid reads up to format {}", version, format_version));
    }
  }
  Problem problem;
  bool counted = false;
  for (const auto& [key, setting] : whole.fields(problem_keys)) {
    if ((key == "states" || key == "resonances") && std::exchange(counted, true))
      throw InputError(setting.place() + ": give states or resonances, not both");
    read_plain_key(key, setting, problem);
    read_compound_key(key, setting, problem);
  }
  return problem;
}

}  // namespace ketgrid::detail
