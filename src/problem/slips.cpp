#include "problem/slips.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "formula/evaluator.hpp"
#include "formula/lexer.hpp"
#include "problem/parameters.hpp"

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

/// phi runs over one closed turn unless the user says otherwise, which cuts off a potential such as phi^2.
void warn_of_open_turn(const Problem& problem, Model& model) {
  const auto phi = std::ranges::find(model.axes, "phi", &ModelAxis::name);
  const auto index = static_cast<int>(phi - model.axes.begin());
  if (phi == model.axes.end() || phi->range_given || !phi->phase || !model.potential.depends_on(index)) return;
  if (problem.geometry || model.potential.contains(Op::external)) return;
  constexpr double turn = 2 * std::numbers::pi, near = 1e-7;
  constexpr std::array angles{near, turn - near, turn + near, -near, 1.0, 2.5}, elsewhere{0.7, 0.7, 0.7, 0.7, 0.7, 0.7};
  std::vector<std::span<const double>> variables(model.axes.size(), elsewhere);
  variables[index] = angles;
  std::array<double, angles.size()> v{};
  Evaluator<double>(model.potential)(variables, v);
  const double jump = abs(v[0] - v[1]), misfit = abs(v[0] - v[2]) + abs(v[1] - v[3]);
  if (!(jump > 1e-3 * (abs(v[4] - v[0]) + abs(v[5] - v[0])) && misfit > jump / 2)) return;
  model.warnings.emplace_back(
      "phi runs from 0 to 2*pi and closes on itself, so the potential jumps there; give its range to confirm or "
      "change that, or write x for a whole line");
}

}  // namespace

void warn_of_likely_slips(const Problem& problem, Model& model) {
  warn_of_unused_names(problem, model);
  if (problem.potential.empty()) return;
  const auto tokens = tokenize(problem.potential, "potential");
  warn_of_charge(tokens, model);
  if (!problem.parameters.empty()) warn_of_mass(problem, tokens, model);
  warn_of_open_turn(problem, model);
}

}  // namespace ketgrid::detail
