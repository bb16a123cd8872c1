#include <algorithm>
#include <array>
#include <map>

#include "formula/evaluator.hpp"
#include "io/heading.hpp"
#include "io/plot/captions.hpp"
#include "io/plot/drawn_potential.hpp"
#include "io/plot/pictures.hpp"
#include "io/plot/resonance_frame.hpp"
#include "states/samples.hpp"
#include "states/state_function.hpp"

namespace ketgrid::detail {
namespace {

/// The functions of an equation need not decay at infinity. What does is a state times the root of the weight, and a
/// solution's distance from its limits.
void keep_what_decays(const Frame& frame, bool solution, Samples& samples) {
  const auto& axis = frame.model().axes.front();
  if (frame.model().equation.empty() || isfinite(axis.upper - axis.lower)) return;
  const auto weights = Evaluator<double>(frame.weight()).at(samples.coordinates);
  for (std::size_t j = 0; j < samples.values.size() * samples.components; ++j) {
    const auto values = std::span(samples.values[j / samples.components])
                            .subspan(j % samples.components * weights.size(), weights.size());
    const auto lower = isinf(axis.lower) ? values.front() : values.back();
    const auto upper = isinf(axis.upper) ? values.back() : values.front();
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = solution ? std::min(abs(values[i] - lower), abs(values[i] - upper)) : values[i] * sqrt(weights[i]);
    }
  }
  for (std::size_t i = 0; i < weights.size(); ++i) samples.weights[i] /= weights[i] > 0 ? weights[i] : 1;
}

template <class Part>
std::vector<double> parts_of(const std::vector<Complex>& values, Part part) {
  std::vector<double> parts(values.size());
  std::ranges::transform(values, parts.begin(), part);
  return parts;
}

/// Even steps across the visible range, and the solver's own nodes for whatever is finer.
std::vector<double> drawing_points(const Result& result, const StateSet& set, const Control& control) {
  auto samples = sample_on_solver_grid(set, control);
  keep_what_decays(set.frame, result.states.empty(), samples);
  const auto& nodes = samples.coordinates.front();
  auto range = visible_range(samples, 0, set.count(), nodes, set.frame.model().axes.front());
  if (result.problem.resonances) range = resonance_range(result, set.frame.model(), nodes, range);
  auto points = range.midpoints(1000);
  std::ranges::copy_if(nodes, std::back_inserter(points), [&](double x) { return x > range.lower && x < range.upper; });
  points.insert(points.end(), {range.lower, range.upper});
  std::ranges::sort(points);
  return points;
}

/// Otherwise the densities are drawn.
bool is_drawn_real(const StateSet& set) {
  return !set.frame.model().seeks_resonances && std::ranges::all_of(set.states, &StandardState::real);
}

/// Each component that is seen in its own colour, or each state in one of two.
void draw_state(const StateSet& set, std::size_t k, double energy, double height, const std::vector<double>& x,
                Plot& plot) {
  constexpr double least_share = 1e-4;
  const bool resonance = set.frame.model().seeks_resonances, real = is_drawn_real(set);
  std::map<std::size_t, std::vector<double>> curves;
  double peak = 0;
  for (std::size_t c = 0; c < set.components; ++c) {
    if (set.component(c)[k].share < least_share) continue;
    const auto& y = curves[set.components > 1 ? c : k % 2] =
        parts_of(StateFunction(set.frame, set.component(c)[k]).on_frame_grid({x}),
                 [real](Complex value) { return real ? value.real() : std::norm(value); });
    const auto extremes = Interval::around(y);
    peak = std::max({peak, extremes.upper, -extremes.lower});
  }
  for (auto& [colour, y] : curves) {
    // A resonance is not given beyond the potential, and that is no node.
    for (auto& value : y) value = resonance && value == 0 ? std::nan("") : energy + height * value / peak;
    plot.area(x, y, energy, series_colour(colour), 0.2);
    plot.curve(x, y, series_colour(colour), 1.2);
  }
}

/// The room beside the frame for a legend, and the most entries that it has.
constexpr double legend_width = 70;
constexpr std::size_t most_legend_entries = 7;

/// The room beside the frame for the widths of resonances.
constexpr double widths_width = 70;

void label_levels(const Result& result, const Plot& plot, Figure& figure) {
  const auto energies = result.energies();
  // Levels too close for a number each share one.
  for (std::size_t k = 0, end = 0; k < energies.size(); k = end) {
    while (end < energies.size() && abs(plot.pixel_y(energies[k]) - plot.pixel_y(energies[end])) < 10) ++end;
    const auto last = end - k > 1 ? (end - k > 2 ? "–" : ",") + std::to_string(result.states[end - 1].index) : "";
    figure.text(picture_frame.x + picture_frame.width + 4, plot.pixel_y(energies[k]) + 3.5,
                std::to_string(result.states[k].index) + last, Figure::Anchor::start, 10);
  }
}

void label_resonances(const Result& result, const Interval& range, Figure& figure) {
  for (const auto& [share, text] : resonance_labels(result, range)) {
    figure.text(picture_frame.x + picture_frame.width + 4, picture_frame.y + (1 - share) * picture_frame.height + 3.5,
                text, Figure::Anchor::start, 10);
  }
}

/// How high each state may be drawn: about half the distance to the next level that is not its near twin.
std::vector<double> state_heights(const std::vector<double>& energies, double span) {
  std::vector<double> heights;
  for (const double energy : energies) {
    double gap = span / (energies.size() < 4 ? 2 : 4);
    for (const double other : energies) {
      const double distance = abs(other - energy);
      if (distance > span / 4 / static_cast<double>(energies.size())) gap = std::min(gap, distance);
    }
    heights.push_back(0.45 * gap);
  }
  return heights;
}

/// The levels, with the bottom and the rim of the well unless those are far away.
Interval energy_range(const Result& result, const std::vector<double>& potential) {
  auto range = Interval::around(result.energies());
  auto sorted = potential;
  std::erase_if(sorted, [](double value) { return std::isnan(value); });
  if (sorted.empty() || result.states.front().index > 0) return range.padded(0);
  const double rim = std::min(sorted.front(), sorted.back());
  std::ranges::sort(sorted);
  // A pole is deep on a small part of the picture only.
  const double depth = range.upper - std::min(range.lower, sorted[sorted.size() / 10]);
  range.lower =
      sorted.front() > range.lower - 2 * depth ? std::min(sorted.front(), range.lower) : range.lower - depth / 3;
  if (rim < range.upper + range.length()) range.upper = std::max(range.upper, rim);
  return range.padded(0);
}

/// A thousandth of the peak density, or less where faint outer lobes hold much of the probability, as in an atom.
double faintest_shown(const std::vector<double>& densities, const std::vector<double>& weights, double peak) {
  const auto probability_below = [&](double density) {
    double sum = 0;
    for (std::size_t i = 0; i < densities.size(); ++i) sum += densities[i] < density ? densities[i] * weights[i] : 0;
    return sum;
  };
  const double total = probability_below(infinity);
  double faintest = 1e-3 * peak;
  while (probability_below(faintest) > total / 50) faintest /= 4;
  return faintest;
}

}  // namespace

Interval visible_range(const Samples& samples, std::size_t first, std::size_t end, std::span<const double> positions,
                       const ModelAxis& axis) {
  std::vector<double> seen;
  for (auto k = first; k < end; ++k) {
    const auto sizes = densities(samples, k);
    // On a line a state may be infinite at a singular end, so its peak is taken where it also carries weight.
    const auto height = [&](std::size_t i) {
      return samples.shape.size() == 1 ? sizes[i] * samples.weights[i] : sizes[i];
    };
    std::size_t peak = 0;
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      if (height(i) > height(peak)) peak = i;
    }
    const double faintest = faintest_shown(sizes, samples.weights, sizes[peak]);
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      if (sizes[i] >= faintest) seen.push_back(positions[i]);
    }
  }
  auto range = Interval::around(seen).padded(0.08);
  const Interval whole{to_double(axis.lower), to_double(axis.upper)};
  if (range.lower - whole.lower < range.length() / 2) range.lower = whole.lower;
  if (whole.upper - range.upper < range.length() / 2) range.upper = whole.upper;
  return range;
}

LineDrawing line_drawing(const Result& result, const StateSet& set, const Control& control) {
  LineDrawing drawing{drawing_points(result, set, control)};
  if (result.states.empty()) return drawing;
  add_potential(set.frame.model(), drawing);
  const auto energies = result.energies();
  const auto range = result.problem.resonances ? energies_with_barriers(drawing.potential, Interval::around(energies))
                                               : energy_range(result, drawing.potential);
  const auto& heights = drawing.heights = state_heights(energies, range.length());
  Interval shown = range;
  for (std::size_t k = 0; k < energies.size(); ++k)
    shown = {std::min(shown.lower, energies[k] - heights[k]), std::max(shown.upper, energies[k] + heights[k])};
  drawing.energies = shown.padded(0.05);
  return drawing;
}

std::string level_picture(const Result& result, const StateSet& set, const Control& control) {
  const auto& model = set.frame.model();
  const auto [x, potential, heights, range, channels] = line_drawing(result, set, control);
  const auto energies = result.energies();

  Plot plot(picture_frame, {{x.front(), x.back()}, coordinate_caption(result.problem, result.coordinates.front())},
            {range, energy_caption(result.problem)});
  if (!potential.empty()) plot.area(x, potential, range.lower, "black", 0.06);
  const bool real = is_drawn_real(set);
  for (std::size_t k = 0; k < energies.size(); ++k) draw_state(set, k, energies[k], heights[k], x, plot);
  for (std::size_t c = 0; c < channels.size(); ++c) plot.curve(x, channels[c], series_colour(c), 2.4);
  if (!potential.empty()) plot.curve(x, potential, "black", channels.empty() ? 1.8 : 1);

  const std::string note =
      std::string(centrifugal_strength(model) != 0 ? ", with the centrifugal term" : "") + (real ? "" : "; |ψ|²");
  std::vector<LegendEntry> legend;
  for (auto& name : component_names(result.problem, set.components))
    legend.push_back({std::move(name), series_colour(legend.size())});
  legend.resize(std::min(legend.size(), most_legend_entries));
  const double width = picture_width + (result.problem.resonances ? widths_width : 0);
  Figure figure(width + (legend.empty() ? 0 : legend_width), picture_height, result_caption(result) + note);
  plot.draw(figure);
  draw_legend(figure, width + 4, picture_frame.y + 12, legend);
  result.problem.resonances ? label_resonances(result, range, figure) : label_levels(result, plot, figure);
  return figure.svg();
}

std::string solution_picture(const Result& result, const StateSet& set, const Control& control) {
  const auto x = drawing_points(result, set, control);
  const auto fields = field_names(result.problem);
  std::vector<std::vector<double>> curves;
  std::vector<LegendEntry> legend;
  std::vector<std::size_t> first_curves;
  std::vector<double> all;
  for (std::size_t c = 0; c < set.components; ++c) {
    const auto values = StateFunction(set.frame, set.states[c]).on_frame_grid({x});
    first_curves.push_back(curves.size());
    for (const std::string part : set.states[c].real ? std::vector{""} : std::vector{"Re ", "Im "}) {
      curves.push_back(parts_of(values, [&](Complex value) { return part == "Im " ? value.imag() : value.real(); }));
      all.insert(all.end(), curves.back().begin(), curves.back().end());
      legend.push_back({part + fields[c], series_colour(legend.size())});
    }
  }
  Plot plot(picture_frame, {{x.front(), x.back()}, coordinate_caption(result.problem, result.coordinates.front())},
            {Interval::around(all).padded(0.06), fields.size() == 1 ? fields[0] : "fields"});
  for (std::size_t k = 0; k < curves.size(); ++k) plot.curve(x, curves[k], series_colour(k), 1.8);
  const auto& probes = result.problem.probe;
  for (std::size_t k = 0; k < result.values.size(); ++k)
    plot.marker(probes[k % probes.size()].at(0), result.values[k].real(),
                series_colour(first_curves[k / probes.size()]));
  legend.resize(legend.size() > 1 ? std::min(legend.size(), most_legend_entries) : 0);
  Figure figure(picture_width + (legend.empty() ? 0 : legend_width), picture_height, result_caption(result));
  plot.draw(figure);
  draw_legend(figure, picture_frame.x + picture_frame.width + 12, picture_frame.y + 12, legend);
  return figure.svg();
}

}  // namespace ketgrid::detail
