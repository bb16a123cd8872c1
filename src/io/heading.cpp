#include "io/heading.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "equation/equation.hpp"
#include "problem/axes.hpp"
#include "problem/units.hpp"

namespace ketgrid::detail {
namespace {

bool gives_mass(const Problem& problem) {
  return problem.mass || std::ranges::any_of(problem.axes, [](const Axis& axis) { return axis.mass.has_value(); });
}

std::string units_phrase(const Problem& problem, Geometry geometry) {
  const UnitSystem units(problem.units);
  if (units.energy.size == 1 && units.length.size == 1 && units.field.size == 1 && units.mass.size == 1) {
    return problem.equation.empty() ? ", atomic units" : "";
  }
  auto phrase = fmt::format(", energies in {}", units.energy.name);
  if (geometry != Geometry::ring && geometry != Geometry::sphere)
    phrase += fmt::format(", lengths in {}", units.length.name);
  if (gives_mass(problem)) phrase += fmt::format(", masses in {}", units.mass.name);
  if (!problem.units.field.empty() || problem.magnetic_field) phrase += fmt::format(", fields in {}", units.field.name);
  return phrase;
}

std::string end_text(const Quad& end) {
  if (end == pi<Quad>()) return "pi";
  return end == 2 * pi<Quad>() ? "2*pi" : fmt::format("{:.6g}", to_double(end) + 0.0);
}

/// What holds at the ends that the problem is silent about. An equation has to give its conditions.
std::string assumed_boundary(const Model& model, const ModelAxis& axis, const Boundary& given) {
  if (axis.phase) return given.phase ? "" : "periodic";
  if (!model.equation.empty()) return "";
  std::string places;
  for (const int side : {0, 1}) {
    if ((side == 0 ? given.left : given.right) || !is_wall(model, axis, side)) continue;
    places += (places.empty() ? "" : " and ") + end_text(side == 0 ? axis.lower : axis.upper);
  }
  return places.empty() ? "" : "walled at " + places;
}

}  // namespace

std::vector<std::string> field_names(const Problem& problem) {
  return problem.fields.empty() ? Scope().fields : problem.fields;
}

std::string energy_suffix(const Problem& problem) {
  return problem.units.energy.empty() ? "" : fmt::format(" ({})", UnitSystem(problem.units).energy.name);
}

std::string series_words(std::string name) {
  std::ranges::replace(name, '_', ' ');
  return name == "cross section" ? "total " + name : name;
}

int length_power(const Problem& problem, std::string_view name) {
  return name == "cross_section" ? problem.dimension.value_or(3) - 1 : name == "scattering_length" ? 1 : 0;
}

std::string quantum_number_text(double value) {
  return value - std::floor(value) == 0.5 ? fmt::format("{}/2", 2 * value) : fmt::format("{}", value + 0.0);
}

std::vector<std::string> component_names(const Problem& problem, std::size_t count) {
  if (problem.fields.size() == count && count > 1) return problem.fields;
  std::vector<std::string> names;
  for (std::size_t c = 0; c < count && count > 1; ++c) {
    const double spin = static_cast<double>(count - 1) / 2 - static_cast<double>(c);
    names.push_back(problem.spin ? (spin > 0 ? "+" : "") + quantum_number_text(spin) : std::to_string(c + 1));
  }
  return names;
}

std::string describe_setting(const Result& result) {
  const Problem& problem = result.problem;
  std::string text = fmt::format("{} (", problem.equation.empty() ? geometry_name(result.geometry) : "equation");
  for (const auto& name : result.coordinates) text += (text.ends_with('(') ? "" : ", ") + name;
  text += ')';
  if (result.geometry == Geometry::radial && problem.dimension) text += fmt::format(" in {}D", *problem.dimension);
  return text + units_phrase(problem, result.geometry);
}

std::string describe_assumptions(const Problem& problem) {
  const Model model = make_model(problem);
  std::string text;
  const auto add = [&](const std::string& item) { text += (text.empty() ? "assumed: " : "; ") + item; };
  bool has_kinetic = true;
  for (const auto& axis : problem.equation.empty() ? model.axes : equation_setting(model).axes) {
    const Axis& given = axis_settings(problem, axis.name);
    auto item = given.range ? "" : fmt::format(" from {} to {}", end_text(axis.lower), end_text(axis.upper));
    if (const auto boundary = assumed_boundary(model, axis, given.boundary); !boundary.empty())
      item += (item.empty() ? " " : ", ") + boundary;
    if (!item.empty()) add(axis.name + item);
    has_kinetic = has_kinetic && (given.mass || given.kinetic || problem.mass || problem.kinetic);
  }
  if (model.geometry == Geometry::radial && !problem.dimension) add("3D");
  if (model.geometry == Geometry::radial && !problem.l && problem.channel_l.empty()) add("l = 0");
  if (!has_kinetic && uses_masses(problem)) add(fmt::format("mass 1 {}", UnitSystem(problem.units).mass.name));
  return text.empty() ? text : text + '\n';
}

}  // namespace ketgrid::detail
