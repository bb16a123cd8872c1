#include "problem/slips.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "formula/evaluator.hpp"
#include "formula/features.hpp"
#include "formula/lexer.hpp"
#include "formula/lists.hpp"
#include "problem/axes.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/parameters.hpp"
#include "problem/units.hpp"

namespace ketgrid::detail {
namespace {

/// A parameter or table that nothing uses is likely a misspelt one.
void warn_of_unused_names(const Problem& problem, Model& model) {
  if (problem.parameters.empty() && problem.tables.empty()) return;
  std::set<std::string> used;
  if (problem.function) used.insert(problem.function->variables.begin(), problem.function->variables.end());
  const auto scan = [&](const std::string& text) {
    for (auto& token : tokenize(text, "formula")) used.insert(std::move(token.text));
  };
  const auto scan_numbers = [&](std::initializer_list<const std::optional<Number>*> numbers) {
    for (const auto* number : numbers) scan(number->value_or("").text());
  };
  scan(problem.potential);
  scan(problem.hamiltonian);
  scan(problem.equation);
  std::ranges::for_each(problem.conditions, scan);
  scan_numbers({&problem.kinetic, &problem.mass, &problem.magnetic_field});
  for (const auto& entry : problem.parameters) scan(entry.second.text());
  for (const auto& entry : problem.observables) scan(entry.second);
  for (const auto& axis : problem.axes) {
    scan_numbers({&axis.kinetic, &axis.mass, &axis.boundary.phase});
    for (const auto& point : axis.breaks) scan(point.text());
    if (axis.range) scan((*axis.range)[0].text() + ' ' + (*axis.range)[1].text());
    for (const auto* end : {&axis.boundary.left, &axis.boundary.right}) {
      if (*end) scan((*end)->a.text() + ' ' + (*end)->b.text());
    }
  }
  for (const auto& entry : problem.parameters) {
    if (used.contains(checked_name(entry.first, "a parameter"))) continue;
    model.warnings.push_back(fmt::format("the parameter '{}' is not used", entry.first));
  }
  for (const auto& entry : model.tables) {
    if (!used.contains(entry.first)) model.warnings.push_back(fmt::format("the table '{}' is not used", entry.first));
  }
}

/// In e^x it is the base of an exponential, but in e^2/r and e*F*x a charge.
void warn_of_charge(std::span<const Token> tokens, Model& model) {
  if (model.scope.names.contains("e") || model.scope.tables.contains("e")) return;
  for (std::size_t k = 0; k < tokens.size(); ++k) {
    if (tokens[k].text != "e" || (k > 0 && tokens[k - 1].text == "(" && tokens[k + 1].text == ",")) continue;
    const auto rest = tokens.subspan(k + 1);
    const auto is_number = [&](std::size_t place) { return rest[place].kind == Token::Kind::number; };
    if (rest[0].text == "^" && !is_number(1) && !(rest[1].text == "(" && is_number(2) && rest[3].text == ")")) continue;
    model.warnings.emplace_back(
        "e is Euler's number here; for a charge make it a parameter, or write exp(1) to confirm");
    return;
  }
}

/// In m*w^2*x^2/2 the parameter m is meant for the kinetic term too. In exp(-mu*r) and r^m it is something else.
void warn_of_mass(const Problem& problem, std::span<const Token> tokens, Model& model) {
  const auto has_own = [](const auto& settings) { return settings.kinetic || settings.mass; };
  if (has_own(problem) || std::ranges::any_of(problem.axes, has_own)) return;
  int depth = 0;  // Within the brackets of a function or an exponent.
  std::string_view before;
  for (const auto& token : tokens) {
    const auto& name = token.text;
    const bool inner = depth > 0 || before == "^";
    if (name == "(" && (inner || canonical_name(before))) ++depth;
    if (name == ")" && depth > 0) --depth;
    before = name;
    if (inner || (name != "m" && name != "mu" && name != "mass" && name != "hbar")) continue;
    const auto entry = model.scope.names.find(name);
    if (entry == model.scope.names.end() || entry->second.value().value_or(1) == 1) continue;
    model.warnings.push_back(
        fmt::format("the parameter '{}' does not enter the kinetic term, which has the mass 1; give mass or kinetic, "
                    "as a number or a formula",
                    name));
    return;
  }
}

/// The potential, or the parts of an equation that hold neither u nor E.
void gather_coefficients(const Formula& formula, std::vector<Formula>& coefficients) {
  if (!formula.contains(Op::unknown) && !formula.contains(Op::eigenvalue) && !formula.contains(Op::differentiate)) {
    return coefficients.push_back(formula);
  }
  for (const auto& operand : formula.operands()) gather_coefficients(operand, coefficients);
}

/// On a circle, whether f jumps where the turn closes. On a Cartesian axis, whether it lacks the period 2π at all.
bool is_cut_by_turn(const Formula& f, const Model& model, int index) {
  if (!f.depends_on(index) || calls_code(f)) return false;
  constexpr double turn = 2 * std::numbers::pi, near = 1e-7;
  constexpr std::array angles{near, turn - near, turn + near, -near, 1.0, 2.5, 1 + turn, 2.5 - turn};
  constexpr double elsewhere = 0.7;
  std::vector<std::span<const double>> variables(model.axes.size(), {&elsewhere, 1});
  variables[index] = angles;
  std::array<Complex, angles.size()> v{};
  Evaluator<Complex, double>{f}(variables, v);
  const double noticeable = 1e-3 * (abs(v[4] - v[0]) + abs(v[5] - v[0]));
  if (model.geometry == Geometry::cartesian && abs(v[4] - v[6]) + abs(v[5] - v[7]) > 1e-6 * noticeable) return true;
  const double jump = abs(v[0] - v[1]), misfit = abs(v[0] - v[2]) + abs(v[1] - v[3]);
  return jump > noticeable && misfit > jump / 2;
}

/// phi runs over one closed turn unless the user says otherwise, which cuts off a potential such as phi^2.
void warn_of_open_turn(const Problem& problem, Model& model) {
  const auto phi = std::ranges::find(model.axes, "phi", &ModelAxis::name);
  if (phi == model.axes.end() || phi->range_given || !phi->phase) return;
  if (model.geometry != Geometry::cartesian && (problem.geometry || model.potential.contains(Op::external))) return;
  std::vector<Formula> coefficients;
  gather_coefficients(
      problem.equation.empty() ? model.potential : parse_equations(problem.equation, model.scope, "equation")[0],
      coefficients);
  const auto index = static_cast<int>(phi - model.axes.begin());
  if (std::ranges::none_of(coefficients, [&](const Formula& f) { return is_cut_by_turn(f, model, index); })) return;
  model.warnings.push_back(
      fmt::format("phi runs from 0 to 2*pi and closes on itself, although {} does not have that period; give its range "
                  "to confirm or "
                  "change that, or write x for a whole line",
                  problem.equation.empty() ? "the potential" : "the equation"));
}

/// theta is a polar angle by its name, even on a Cartesian axis, where it is more often meant to go all the way round.
void warn_of_half_turn(const Problem& problem, Model& model) {
  const auto theta = std::ranges::find(model.axes, "theta", &ModelAxis::name);
  if (theta == model.axes.end() || theta->range_given || model.geometry != Geometry::cartesian) return;
  if (theta->phase) {
    model.warnings.emplace_back(
        "theta runs from 0 to pi, so it is periodic over half a turn; give its range to confirm or change that");
  } else if (problem.equation.empty()) {
    model.warnings.emplace_back("theta runs from 0 to pi, between walls; give its range to confirm or change that");
  }
}

/// In `p^2/2` the momenta are in inverse lengths and the result is read in the unit of energy: ħ²/m is not put in.
void warn_of_bare_momenta(const Problem& problem, Model& model) {
  const UnitSystem units(problem.units);
  if (problem.hamiltonian.empty() || uses_masses(problem) || units.length.size == 1) return;
  if (model.geometry == Geometry::ring || model.geometry == Geometry::sphere) return;
  model.warnings.push_back(fmt::format(
      "the hamiltonian is read as it stands, in {} with p in 1/{} and no factor of hbar^2/m; for a particle "
      "of some mass write kinetic and give mass, or leave out the unit of length to confirm",
      units.energy.name, units.length.name));
}

bool mentions(std::span<const Token> tokens, const char* name, const Model& model) {
  return std::ranges::count(tokens, name, &Token::text) > 0 && !model.scope.names.contains(name) &&
         !model.scope.tables.contains(name);
}

void warn_of_idle_angular_momentum(const Problem& problem, std::span<const Token> tokens, Model& model) {
  if (model.geometry != Geometry::radial || problem.l || !problem.channel_l.empty() || !mentions(tokens, "L", model))
    return;
  model.warnings.emplace_back("L^2 is 0 here, as l = 0 is assumed; give l, or choose the spherical geometry");
}

void warn_of_complex_harmonic(std::span<const Token> tokens, Model& model) {
  if (is_hermitian(model) || !mentions(tokens, "Y", model) || mentions(tokens, "i", model)) return;
  model.warnings.emplace_back(
      "Y(l, m) is complex, so the operator is not Hermitian; a real harmonic is Y(l, m) + (-1)^m*Y(l, -m)");
}

/// Many write r for the distance from the axis.
void warn_of_spherical_radius(const Problem& problem, std::span<const Token> tokens, Model& model) {
  const auto uses = [&](const char* name) {
    return std::ranges::count(tokens, name, &Token::text) > 0 ||
           (problem.function && std::ranges::count(problem.function->variables, name) > 0);
  };
  if (model.geometry != Geometry::cylindrical || problem.parameters.contains("r") || !uses("r") || uses("rho")) return;
  model.warnings.emplace_back(
      "r is the distance from the origin here, and rho that from the axis; write rho, or sqrt(rho^2 + z^2) to confirm");
}

/// A mass without a unit is in electron masses, whatever the other units are.
void warn_of_mass_unit(const Problem& problem, Model& model) {
  if (!problem.units.mass.empty()) return;
  const UnitSystem units(problem.units);
  const auto is_one_of = [](const Unit& unit, std::initializer_list<std::string_view> names) {
    return std::ranges::count(names, unit.name) > 0;
  };
  const bool nuclear = units.length.name == "fm" || is_one_of(units.energy, {"MeV", "GeV"});
  const bool si = is_one_of(units.length, {"m", "mm"}) || units.energy.name == "J";
  const bool chemical = is_one_of(units.energy, {"cm-1", "K", "kJ/mol", "kcal/mol"});
  // Reduced masses of molecules in u begin at that of H₂; in electron masses they begin above 900.
  constexpr double lightest_in_u = 0.5, heaviest_in_u = 500;
  const auto is_suspect = [&](const std::optional<Number>& mass) {
    if (!mass) return false;
    // A mass that varies is most likely an effective one.
    const Quad value = parse_formula(items_or_whole(mass->text())[0], model.scope, "mass").value().value_or(0);
    const bool molecular = chemical || (is_one_of(units.length, {"angstrom", "pm"}) && value != 1);
    return nuclear || si || (molecular && lightest_in_u <= value && value < heaviest_in_u);
  };
  if (!is_suspect(problem.mass) && std::ranges::none_of(problem.axes, is_suspect, &Axis::mass)) return;
  model.warnings.push_back(fmt::format(
      "the mass is read in electron masses, as it has no unit; give the unit {}, or me to confirm", nuclear
                                                                                                        ? "MeV/c^2 or u"
                                                                                                    : si ? "kg or u"
                                                                                                         : "u"));
}

}  // namespace

void warn_of_likely_slips(const Problem& problem, Model& model) {
  warn_of_unused_names(problem, model);
  const auto tokens = tokenize(problem.hamiltonian.empty() ? problem.potential : problem.hamiltonian, "potential");
  warn_of_charge(tokens, model);
  warn_of_bare_momenta(problem, model);
  warn_of_idle_angular_momentum(problem, tokens, model);
  warn_of_complex_harmonic(tokens, model);
  if (!problem.parameters.empty() && uses_masses(problem)) warn_of_mass(problem, tokens, model);
  warn_of_mass_unit(problem, model);
  warn_of_open_turn(problem, model);
  warn_of_half_turn(problem, model);
  warn_of_spherical_radius(problem, tokens, model);
}

}  // namespace ketgrid::detail
