#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <limits>
#include <numeric>
#include <set>

#include "io/heading.hpp"
#include "io/plot/captions.hpp"
#include "io/plot/diagrams.hpp"
#include "io/plot/sweep_lines.hpp"
#include "io/scattering_report.hpp"
#include "solve/curve.hpp"
#include "sweep/points.hpp"

namespace ketgrid::detail {
namespace {

/// More panels of probabilities than these do not fit a page.
constexpr std::size_t most_channel_panels = 3;

struct Reading {
  double value = std::numeric_limits<double>::quiet_NaN();
  double error = 0;
};

/// What one curve shows.
struct Plotted {
  std::string title{};
  DiagramScale scale = DiagramScale::positive;
  std::function<Reading(const Scattering&, std::size_t)> at_energy{};
};

Plotted plotted_series(const Problem& problem, const std::string& name) {
  const bool phase = name == "phase_shift";
  return {phase ? "phase shift (rad)" : length_caption(problem, series_words(name), length_power(problem, name)),
          phase ? DiagramScale::linear : DiagramScale::positive, [name](const Scattering& scattering, std::size_t k) {
            const auto series = std::ranges::find(scattering.series, name, &Series::name);
            return series == scattering.series.end() ? Reading() : Reading{series->values[k], series->errors[k]};
          }};
}

Reading probability_at(const Scattering& scattering, std::size_t k, int from, int to) {
  if (scattering.s_matrix.empty()) return {};
  const SMatrix& matrix = scattering.s_matrix[k];
  const std::size_t i = std::ranges::find(matrix.open, to) - matrix.open.begin();
  const std::size_t j = std::ranges::find(matrix.open, from) - matrix.open.begin();
  if (std::max(i, j) == matrix.open.size()) return {};
  return {std::norm(matrix.entries[i][j]), probability_error(matrix.entries[i][j], matrix.error)};
}

Plotted plotted_probability(const Scattering& sample, int from, int to) {
  return {sample.channels.size() == 1 ? "|S|²" : fmt::format("|S|² from {} to {}", from + 1, to + 1),
          DiagramScale::positive,
          [from, to](const Scattering& scattering, std::size_t k) { return probability_at(scattering, k, from, to); }};
}

Plotted plotted_length(const Problem& problem) {
  return {length_caption(problem, "scattering length"), DiagramScale::with_poles,
          [](const Scattering& scattering, std::size_t) {
            const auto& length = scattering.scattering_length;
            return length ? Reading{length->value, length->error} : Reading();
          }};
}

/// Those that are open at some energy, by threshold.
std::vector<int> opening_channels(const Scattering& scattering) {
  std::set<int> open;
  for (const auto& matrix : scattering.s_matrix) open.insert(matrix.open.begin(), matrix.open.end());
  std::vector<int> channels(open.begin(), open.end());
  std::ranges::stable_sort(channels, {}, [&](int c) { return scattering.channels[c].threshold; });
  return channels;
}

/// The channels that a wave from `from` reaches most, in their own order.
std::vector<int> likeliest_channels(const Scattering& scattering, int from, std::size_t most) {
  std::vector<double> peaks(scattering.channels.size());
  auto channels = opening_channels(scattering);
  for (const int to : channels) {
    for (std::size_t k = 0; k < scattering.energies.size(); ++k)
      peaks[to] = std::fmax(peaks[to], probability_at(scattering, k, from, to).value);
  }
  std::ranges::stable_sort(channels, std::greater(), [&](int c) { return peaks[c]; });
  channels.resize(std::min(channels.size(), most));
  std::ranges::sort(channels);
  return channels;
}

std::vector<std::size_t> increasing_order(const std::vector<double>& values) {
  std::vector<std::size_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t k) { return values[k]; });
  return order;
}

Scattering finer_scattering(const Result& result, const Options& options) {
  try {
    return scattering_curve(result, options);
  } catch (const Interrupted&) {
    return result.scattering.value_or(Scattering());
  }
}

/// `fine` is the scattering of `result` at more energies.
std::vector<DiagramPoint> along_energy(const Plotted& plotted, const Result& result, const Scattering& fine) {
  const auto& own = result.problem.energies;
  std::vector<DiagramPoint> points;
  for (const auto k : increasing_order(fine.energies)) {
    const auto [value, error] = plotted.at_energy(fine, k);
    const bool marked = own.size() <= most_diagram_marks && std::ranges::count(own, fine.energies[k]) > 0;
    points.push_back({fine.energies[k], value, error, marked, result.converged});
  }
  return points;
}

std::vector<DiagramPoint> along_parameter(const Plotted& plotted, const SweepLine& line, const std::string& name,
                                          std::size_t energy) {
  std::vector<DiagramPoint> points;
  for (const auto* point : line) {
    const auto* scattering = scattering_at(*point);
    const auto [value, error] = scattering != nullptr ? plotted.at_energy(*scattering, energy) : Reading();
    const bool converged = point->result && point->result->converged;
    points.push_back(
        {point->parameters.at(name), value, error, line.size() <= most_diagram_marks || !converged, converged});
  }
  return points;
}

PlotAxis energy_axis(const Problem& problem) { return argument_axis(problem.energies, energy_caption(problem)); }

/// Each series that some point has, and the likeliest probabilities from the lowest channel.
std::vector<Plotted> swept_quantities(const Sweep& sweep) {
  std::vector<Plotted> quantities;
  std::set<std::string> names;
  const Scattering* widest = nullptr;
  for (const auto& point : sweep.points) {
    const auto* scattering = scattering_at(point);
    if (scattering == nullptr) continue;
    for (const auto& series : scattering->series) {
      if (names.insert(series.name).second) quantities.push_back(plotted_series(sweep.problem, series.name));
    }
    if (opening_channels(*scattering).size() > (widest != nullptr ? opening_channels(*widest).size() : 0))
      widest = scattering;
  }
  if (widest == nullptr) return quantities;
  const int from = opening_channels(*widest).front();
  for (const int to : likeliest_channels(*widest, from, most_channel_panels))
    quantities.push_back(plotted_probability(*widest, from, to));
  return quantities;
}

/// A curve for each of a few points of the sweep.
void add_energy_panels(const Sweep& sweep, const std::vector<Plotted>& quantities, const Options& options,
                       Diagram& diagram) {
  SweepLine solved;
  for (const auto& point : sweep.points) {
    if (scattering_at(point) != nullptr) solved.push_back(&point);
  }
  std::vector<std::vector<DiagramCurve>> curves(quantities.size());
  for (const auto position : spread_positions(solved.size(), most_diagram_curves)) {
    const SweepPoint& point = *solved[position];
    if (!point.result) continue;
    const auto fine = finer_scattering(*point.result, options);
    for (std::size_t q = 0; q < quantities.size(); ++q)
      curves[q].push_back(
          {values_caption(point.parameters), curves[q].size(), along_energy(quantities[q], *point.result, fine)});
  }
  for (std::size_t q = 0; q < quantities.size(); ++q)
    diagram.panels.push_back(
        fitted_panel(energy_axis(sweep.problem), quantities[q].title, quantities[q].scale, std::move(curves[q])));
}

/// A curve for each of a few combinations of the other parameters and, if `by_energy`, of the energies.
DiagramPanel parameter_panel(const Sweep& sweep, const Plotted& plotted, bool by_energy) {
  const auto& [along, steps] = longest_parameter(sweep.problem);
  const auto lines = sweep_lines(sweep, along);
  const auto energies = by_energy ? increasing_order(sweep.problem.energies) : std::vector<std::size_t>{0};
  std::vector<DiagramCurve> curves;
  for (const auto position : spread_positions(lines.size() * energies.size(), most_diagram_curves)) {
    const auto& [others, line] = *std::next(lines.begin(), position / energies.size());
    const auto energy = energies[position % energies.size()];
    auto label = values_caption(others);
    if (by_energy) label += (label.empty() ? "E = " : ", E = ") + plot_number(sweep.problem.energies[energy], 6);
    curves.push_back({label, curves.size(), along_parameter(plotted, line, along, energy)});
  }
  return fitted_panel(argument_axis(steps, parameter_caption(sweep.problem, along)), plotted.title, plotted.scale,
                      std::move(curves));
}

}  // namespace

Diagram scattering_diagram(const Result& result, const Options& options) {
  const Scattering fine = finer_scattering(result, options);
  const auto axis = energy_axis(result.problem);
  Diagram diagram{result_caption(result)};
  for (const auto& series : fine.series) {
    const auto plotted = plotted_series(result.problem, series.name);
    diagram.panels.push_back(
        fitted_panel(axis, plotted.title, plotted.scale, {{.points = along_energy(plotted, result, fine)}}));
  }
  auto incoming = opening_channels(fine);
  incoming.resize(std::min(incoming.size(), most_channel_panels));
  const bool several = fine.channels.size() > 1;
  for (const int from : incoming) {
    std::vector<DiagramCurve> curves;
    for (const int to : likeliest_channels(fine, from, most_diagram_curves)) {
      curves.push_back({several ? fmt::format("to {}", to + 1) : "", curves.size(),
                        along_energy(plotted_probability(fine, from, to), result, fine)});
    }
    diagram.panels.push_back(fitted_panel(axis, several ? fmt::format("|S|² from channel {}", from + 1) : "|S|²",
                                          DiagramScale::positive, std::move(curves)));
  }
  if (diagram.panels.empty()) throw InputError("there is nothing to plot: the result has no series and no S matrix");
  return diagram;
}

Diagram scattering_diagram(const Sweep& sweep, const Options& options) {
  const auto quantities = swept_quantities(sweep);
  if (quantities.empty()) throw InputError("there is nothing to plot: no point of the sweep has a result");
  Diagram diagram{sweep_caption(sweep)};
  const auto steps = longest_parameter(sweep.problem).second.size();
  const bool lengths = std::ranges::any_of(sweep.points, [](const SweepPoint& point) {
    return scattering_at(point) != nullptr && scattering_at(point)->scattering_length;
  });
  // Beside a sweep of l, the one scattering length is no curve.
  if (lengths && steps > 1 && longest_parameter(sweep.problem).first != "l")
    diagram.panels.push_back(parameter_panel(sweep, plotted_length(sweep.problem), false));
  if (sweep.problem.energies.size() >= steps) {
    add_energy_panels(sweep, quantities, options, diagram);
    return diagram;
  }
  for (const auto& plotted : quantities) diagram.panels.push_back(parameter_panel(sweep, plotted, true));
  return diagram;
}

}  // namespace ketgrid::detail
