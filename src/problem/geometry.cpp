#include "problem/geometry.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "formula/lexer.hpp"
#include "formula/messages.hpp"
#include "ketgrid/errors.hpp"
#include "problem/limits.hpp"
#include "problem/parameters.hpp"

namespace ketgrid::detail {
namespace {

constexpr std::array<std::string_view, 7> geometry_names{"cartesian", "radial",      "ring",     "sphere",
                                                         "polar",     "cylindrical", "spherical"};
constexpr std::array<std::string_view, 7> standard_names{"x", "y", "z", "r", "rho", "theta", "phi"};

using Names = std::vector<std::string>;

bool has(const Names& names, std::string_view name) { return std::ranges::find(names, name) != names.end(); }
bool is_standard(std::string_view name) { return std::ranges::find(standard_names, name) != standard_names.end(); }

Names coordinates_of(Geometry geometry) {
  // clang-format off
  switch (geometry) {
    case Geometry::radial: return {"r"};
    case Geometry::ring: return {"phi"};
    case Geometry::sphere: return {"theta", "phi"};
    case Geometry::polar: return {"r", "phi"};
    case Geometry::cylindrical: return {"rho", "phi", "z"};
    case Geometry::spherical: return {"r", "theta", "phi"};
    default: return {};
  }
  // clang-format on
}

Names declared_names(const Problem& problem) {
  Names names;
  for (const auto& axis : problem.axes) {
    auto name = checked_name(axis.name, "an axis");
    if (has(names, name)) throw InputError(fmt::format("the axis '{}' is given twice", name));
    names.push_back(std::move(name));
    if (names.size() > max_axes) throw InputError(fmt::format("there are more than {} axes, the limit", max_axes));
  }
  return names;
}

/// The declared names, then the variables of a function and the standard names that the formulas use.
Names names_in_use(const Problem& problem, const Scope& parameters, Names names) {
  const auto add = [&](std::string_view name) {
    if (!has(names, name)) names.emplace_back(name);
  };
  std::vector<std::string_view> variables(standard_names.begin(), standard_names.end());
  const Names declared = names;
  variables.insert(variables.end(), declared.begin(), declared.end());
  const auto scan = [&](const std::string& text, std::string_view place) {
    if (text.empty()) return;
    for (const auto& token : tokenize(text, place)) {
      if (token.kind != Token::Kind::name || parameters.names.contains(token.text)) continue;
      if (problem.tables.contains(token.text) || has(declared, token.text) || has(problem.fields, token.text)) continue;
      if (is_standard(token.text)) add(token.text);
      if (token.text == "Y") std::ranges::for_each(std::array{"theta", "phi"}, add);
      const auto conjugate = std::string_view(token.text).substr(token.text.starts_with("p_") ? 2 : 1);
      if (place == "hamiltonian" && token.text.starts_with('p') && is_standard(conjugate)) add(conjugate);
      if (problem.equation.empty() || token.text.find('_') == std::string::npos) continue;
      if (parameters.field_of(token.text) < 0 && !token.text.starts_with('_')) continue;
      const auto suffix = std::string_view(token.text).substr(token.text.find('_') + 1);
      if (const auto parts = split_into(suffix, variables)) std::ranges::for_each(*parts, add);
    }
  };
  scan(problem.potential, "potential");
  scan(problem.hamiltonian, "hamiltonian");
  const auto scan_masses = [&](const auto& settings) {
    if (settings.kinetic) scan(settings.kinetic->text(), "kinetic");
    if (settings.mass) scan(settings.mass->text(), "mass");
  };
  scan_masses(problem);
  std::ranges::for_each(problem.axes, scan_masses);
  scan(problem.equation, "equation");
  for (const auto& condition : problem.conditions) scan(condition, "conditions");
  if (problem.function) {
    for (const auto& variable : problem.function->variables) {
      if (!parameters.names.contains(variable)) add(checked_name(variable, "a variable"));
    }
  }
  return names;
}

/// The letters of the components of L that the hamiltonian has, L for the whole vector, and S for L.S.
std::string angular_momenta(const Problem& problem, const Scope& parameters, const Names& declared) {
  std::string letters;
  for (const auto& token : tokenize(problem.hamiltonian, "hamiltonian")) {
    constexpr std::array names{"L", "Lx", "Ly", "Lz", "L_x", "L_y", "L_z", "L.S"};
    const bool is_total = problem.spin && token.text.starts_with('J');
    const auto& name = token.text;
    const bool hidden = parameters.names.contains(name) || problem.tables.contains(name) || has(declared, name);
    if (hidden || std::ranges::count(names, is_total ? 'L' + name.substr(1) : name) == 0) continue;
    letters += name == "J" ? 'S' : name.back();
  }
  return letters;
}

/// Adds the coordinates that these angular momenta act on: Cartesian ones if the problem has no others but those.
void add_rotated_names(const Problem& problem, std::string_view letters, Names& used) {
  const auto add = [&](const char* name) {
    if (!has(used, name)) used.emplace_back(name);
  };
  const auto uses = [&](std::string_view any) { return letters.find_first_of(any) != std::string_view::npos; };
  const bool curvilinear =
      std::ranges::any_of(std::array{"r", "rho", "theta", "phi"}, [&](auto name) { return has(used, name); });
  const auto is_linear = [](const Token& token) {
    return token.text == "p" || token.text == "kinetic" || token.text.starts_with("p_") ||
           (token.text.size() == 2 && token.text[0] == 'p' && token.text != "pi");
  };
  const bool translates = std::ranges::any_of(tokenize(problem.hamiltonian, "hamiltonian"), is_linear);
  if (problem.geometry ? problem.geometry == Geometry::cartesian : !curvilinear && translates) {
    if (uses("yz")) add("x");
    if (uses("xz")) add("y");
    if (uses("xy")) add("z");
  } else if (uses("S") && !uses("xy")) {
    if (!has(used, "rho") && !has(used, "phi") && problem.dimension != 2) add("theta");
  } else if (uses("xy") || (uses("L") && !has(used, "r") && !has(used, "rho"))) {
    if (!has(used, "rho")) add("theta");
  } else if (uses("z") && !has(used, "r")) {
    add("phi");
  }
}

Geometry infer_from_radius(const Problem& problem, const Names& used, bool turns) {
  if (has(used, "theta") || has(used, "z") || has(used, "rho")) return Geometry::spherical;
  if (has(used, "phi")) return Geometry::polar;
  if (!has(used, "x") && !has(used, "y") && !problem.m && !problem.magnetic_field && !turns) return Geometry::radial;
  if (problem.dimension == 2) return Geometry::polar;
  if (problem.dimension == 3) return Geometry::spherical;
  throw InputError("r may be the radius in a plane or in space here: set geometry to polar or spherical");
}

/// `turns`: the hamiltonian has L_z.
Geometry infer_geometry(const Problem& problem, const Names& used, bool turns) {
  if (!problem.equation.empty() || !std::ranges::all_of(used, is_standard)) return Geometry::cartesian;
  if (has(used, "r") || (used.empty() && (problem.l || problem.dimension)))
    return infer_from_radius(problem, used, turns);
  if (has(used, "rho") && has(used, "theta")) return Geometry::spherical;
  if (has(used, "rho")) return has(used, "z") ? Geometry::cylindrical : Geometry::polar;
  if (has(used, "theta")) return Geometry::sphere;
  if (has(used, "phi")) return has(used, "z") ? Geometry::cylindrical : Geometry::ring;
  const bool round = std::ranges::all_of(problem.axes, [](const Axis& axis) { return axis.name == "z"; });
  const bool axial = (problem.m || problem.magnetic_field) && has(used, "x") && has(used, "y") && round;
  if (axial) return has(used, "z") ? Geometry::cylindrical : Geometry::polar;
  return Geometry::cartesian;
}

bool mentions_time(const Problem& problem) {
  const auto is_time = [](const Token& token) { return token.text == "t" || token.text.starts_with("u_t"); };
  return !problem.parameters.contains("t") && std::ranges::any_of(tokenize(problem.equation, "equation"), is_time);
}

/// x, y and z always come in this order; other names in the order in which they were declared.
Names cartesian_names(const Problem& problem, Names used, const Names& declared) {
  const auto is_linear = [](const std::string& name) { return name == "x" || name == "y" || name == "z"; };
  if (problem.equation.empty() && !problem.function) {
    // Such a name is then reported by the parser, with a caret.
    std::erase_if(used, [&](const std::string& name) { return !is_linear(name) && !has(declared, name); });
  }
  if (used.empty()) return {mentions_time(problem) ? "t" : "x"};
  if (used.size() > max_axes) throw InputError(fmt::format("there are more than {} variables, the limit", max_axes));
  if (std::ranges::all_of(used, is_linear)) std::ranges::sort(used);
  return used;
}

}  // namespace

std::string_view geometry_name(Geometry geometry) { return geometry_names.at(static_cast<std::size_t>(geometry)); }

Geometry find_geometry(std::string_view name) {
  const auto* found = std::ranges::find(geometry_names, lower_case(name));
  if (found != geometry_names.end()) return static_cast<Geometry>(found - geometry_names.begin());
  throw InputError(fmt::format("unknown geometry '{}' (the choices are {}){}", printable(name),
                               listing(geometry_names, "and"), suggest(name, geometry_names)));
}

Coordinates choose_coordinates(const Problem& problem, const Scope& parameters) {
  const Names declared = declared_names(problem);
  Names used = names_in_use(problem, parameters, declared);
  const auto letters = angular_momenta(problem, parameters, declared);
  if (!letters.empty()) add_rotated_names(problem, letters, used);
  const bool turns = letters.find_first_of("zS") != std::string::npos;
  const Geometry geometry = problem.geometry ? *problem.geometry : infer_geometry(problem, used, turns);
  if (geometry == Geometry::cartesian) return {geometry, cartesian_names(problem, std::move(used), declared)};
  Names names = coordinates_of(geometry);
  for (const auto& name : declared) {
    if (has(names, name)) continue;
    const std::vector<std::string_view> known(names.begin(), names.end());
    throw InputError(fmt::format("axes.{}: the {} geometry has no such axis, only {}", name, geometry_name(geometry),
                                 listing(known, "and")));
  }
  return {geometry, std::move(names)};
}

void declare_coordinates(const Coordinates& coordinates, Scope& scope) {
  const auto& [geometry, names] = coordinates;
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (scope.names.emplace(names[k], Formula::variable(static_cast<int>(k))).second) continue;
    throw InputError(fmt::format("parameters.{0}: {0} is a coordinate of this {1} problem; rename the parameter",
                                 names[k], geometry_name(geometry)));
  }
  if (geometry == Geometry::cartesian || geometry == Geometry::radial) return;

  const auto coordinate = [&](const char* name, int otherwise) {
    return has(coordinates.names, name) ? scope.names.at(name) : Formula::constant(otherwise);
  };
  Formula axial = coordinate(geometry == Geometry::cylindrical ? "rho" : "r", 1);
  Formula height = coordinate("z", 0);
  if (has(names, "theta")) {
    height = axial * Formula::apply(Op::cos, {scope.names.at("theta")});
    axial = axial * Formula::apply(Op::sin, {scope.names.at("theta")});
  }
  const Formula phi = scope.names.at("phi");
  scope.names.emplace("x", axial * Formula::apply(Op::cos, {phi}));
  scope.names.emplace("y", axial * Formula::apply(Op::sin, {phi}));
  scope.names.emplace("z", height);
  if (geometry != Geometry::ring) scope.names.emplace("rho", axial);
  if (geometry == Geometry::cylindrical) {
    const Formula two = Formula::constant(2);
    const auto squares = Formula::apply(Op::power, {axial, two}) + Formula::apply(Op::power, {height, two});
    scope.names.emplace("r", Formula::apply(Op::sqrt, {squares}));
  }
}

}  // namespace ketgrid::detail
