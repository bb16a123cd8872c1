#include "io/plot/captions.hpp"

#include <fmt/core.h>

#include "formula/lists.hpp"
#include "io/plot/figure.hpp"
#include "io/widths.hpp"
#include "problem/text_file.hpp"
#include "problem/units.hpp"

namespace ketgrid::detail {

std::string problem_caption(const Problem& problem) {
  constexpr std::size_t longest_matrix = 70;  // Characters.
  if (!problem.equation.empty()) return problem.equation;
  const auto& text = problem.hamiltonian.empty() ? problem.potential : problem.hamiltonian;
  if (const auto rows = items_or_whole(text).size(); rows > 1 && text.size() > longest_matrix)
    return fmt::format("{} coupled channels", rows);
  if (!problem.hamiltonian.empty()) return "H = " + problem.hamiltonian;
  if (problem.function) return "V given as code";
  return "V = " + (problem.potential.empty() ? "0" : problem.potential);
}

std::string result_caption(const Result& result) {
  return (result.converged ? "" : "Not converged: ") + problem_caption(result.problem);
}

std::string sweep_caption(const Sweep& sweep) {
  return (sweep.converged() ? "" : "Not all converged: ") + problem_caption(sweep.problem);
}

std::string energy_caption(const Problem& problem, const std::string& symbol) {
  if (!problem.equation.empty() && problem.units.energy.empty()) return symbol;
  const auto unit = UnitSystem(problem.units).energy.name;
  return fmt::format("{} ({})", symbol, unit == "cm-1" ? "cm⁻¹" : unit);
}

std::string coordinate_symbol(const std::string& name) {
  return name == "theta" ? "θ" : name == "phi" ? "φ" : name == "rho" ? "ρ" : name;
}

std::string coordinate_caption(const Problem& problem, const std::string& name) {
  if (name == "theta" || name == "phi") return coordinate_symbol(name) + " (rad)";
  if (!problem.equation.empty() && problem.units.length.empty()) return coordinate_symbol(name);
  return length_caption(problem, coordinate_symbol(name));
}

std::string length_caption(const Problem& problem, const std::string& symbol, int power) {
  if (power == 0) return symbol;
  const auto unit = UnitSystem(problem.units).length.name;
  return fmt::format("{} ({}{})", symbol, unit == "angstrom" ? "Å" : unit, power == 1 ? "" : superscript(power));
}

std::string parameter_caption(const Problem& problem, const std::string& name) {
  if (problem.parameters.contains(name)) return name;
  const UnitSystem units(problem.units);
  if (name == "magnetic_field") return fmt::format("B ({})", units.field.name);
  if (name == "mass") return fmt::format("mass ({})", units.mass.name);
  return name == "bloch" ? "Bloch phase (rad)" : name;
}

std::string values_caption(const std::map<std::string, double>& values) {
  std::string caption;
  for (const auto& [name, value] : values)
    caption += fmt::format("{}{} = {}", caption.empty() ? "" : ", ", name, plot_number(value, 6));
  return caption;
}

std::string width_caption(const State& state) {
  auto text = width_text(state, 3);
  replace_all(text, "-", "−");
  return text.starts_with('<') ? "Γ " + text : text.starts_with('~') ? "Γ ~ " + text.substr(1) : "Γ = " + text;
}

std::string labels_caption(const State& state) {
  std::string numbers;
  std::string parities;
  for (const auto& [name, value] : state.labels) {
    if (name.starts_with("parity")) {
      parities += value > 0 ? " +" : " −";
    } else {
      numbers += fmt::format("{}{} = {}", numbers.empty() ? "" : ", ", name,
                             value == std::floor(value) ? plot_number(value, 6) : plot_number(2 * value, 6) + "/2");
    }
  }
  return !numbers.empty() || parities.empty() ? numbers : "parity" + parities;
}

}  // namespace ketgrid::detail
