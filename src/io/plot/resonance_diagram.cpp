#include <algorithm>
#include <limits>
#include <map>
#include <utility>

#include "io/plot/captions.hpp"
#include "io/plot/diagrams.hpp"
#include "io/plot/sweep_lines.hpp"
#include "io/widths.hpp"

namespace ketgrid::detail {
namespace {

/// The positions or the widths along a line, by curve. A width without digits leaves a gap.
std::map<std::size_t, std::vector<DiagramPoint>> resonance_curves(const SweepLine& line, const std::string& along,
                                                                  bool widths) {
  std::vector<DiagramPoint> gaps;
  for (const auto* point : line)
    gaps.push_back({point->parameters.at(along), std::numeric_limits<double>::quiet_NaN()});
  std::map<std::size_t, std::vector<DiagramPoint>> curves;
  for (std::size_t p = 0; p < line.size(); ++p) {
    const auto& result = line[p]->result;
    for (std::size_t k = 0; result && k < line[p]->curves.size(); ++k) {
      const State& state = result->states[k];
      auto& points = curves.try_emplace(line[p]->curves[k], gaps).first->second;
      if (widths && !has_width_digits(state)) continue;
      points[p] = {gaps[p].x, widths ? state.width.value_or(0) : state.energy,
                   widths ? state.width_error.value_or(0) : state.error,
                   line.size() <= most_diagram_marks || !result->converged, result->converged};
    }
  }
  return curves;
}

/// A colour for each resonance or, with several parameters, for each of a few values of the others.
DiagramPanel resonance_panel(const Sweep& sweep, bool widths) {
  const auto& [along, steps] = longest_parameter(sweep.problem);
  const auto lines = sweep_lines(sweep, along);
  const bool by_line = lines.size() > 1,
             named = !by_line && sweep.curve_count() > 1 && sweep.curve_count() <= most_diagram_curves;
  std::vector<DiagramCurve> curves;
  std::size_t colour = 0;
  for (const auto position : spread_positions(lines.size(), most_diagram_curves)) {
    const auto& [others, line] = *std::next(lines.begin(), position);
    std::string label = by_line ? values_caption(others) : "";
    for (auto& [curve, points] : resonance_curves(line, along, widths))
      curves.push_back(
          {named ? std::to_string(curve) : std::exchange(label, ""), by_line ? colour : curve, std::move(points)});
    ++colour;
  }
  return fitted_panel(argument_axis(steps, parameter_caption(sweep.problem, along)),
                      energy_caption(sweep.problem, widths ? "width" : "position"),
                      widths ? DiagramScale::exponential : DiagramScale::linear, std::move(curves));
}

}  // namespace

Diagram resonance_diagram(const Sweep& sweep) {
  if (sweep.curve_count() == 0) throw InputError("there is nothing to plot: no point of the sweep has a resonance");
  return {sweep_caption(sweep), {resonance_panel(sweep, false), resonance_panel(sweep, true)}};
}

}  // namespace ketgrid::detail
