#include <algorithm>
#include <array>

#include "formula/evaluator.hpp"
#include "io/plot/captions.hpp"
#include "io/plot/pictures.hpp"
#include "problem/hamiltonian.hpp"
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
  for (auto& values : samples.values) {
    const auto lower = isinf(axis.lower) ? values.front() : values.back();
    const auto upper = isinf(axis.upper) ? values.back() : values.front();
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = solution ? std::min(abs(values[i] - lower), abs(values[i] - upper)) : values[i] * sqrt(weights[i]);
    }
  }
  for (std::size_t i = 0; i < weights.size(); ++i) samples.weights[i] /= weights[i] > 0 ? weights[i] : 1;
}

/// Even steps across the visible range, and the solver's own nodes for whatever is finer.
std::vector<double> drawing_points(const Result& result, const StateSet& set, const Control& control) {
  auto samples = sample_on_solver_grid(set, control);
  keep_what_decays(set.frame, result.states.empty(), samples);
  const auto& nodes = samples.coordinates.front();
  const auto range = visible_range(samples, 0, set.states.size(), nodes, set.frame.model().axes.front());
  auto points = range.midpoints(1000);
  std::ranges::copy_if(nodes, std::back_inserter(points), [&](double x) { return x > range.lower && x < range.upper; });
  points.insert(points.end(), {range.lower, range.upper});
  std::ranges::sort(points);
  return points;
}

template <class Part>
std::vector<double> parts_of(const std::vector<Complex>& values, Part part) {
  std::vector<double> parts(values.size());
  std::ranges::transform(values, parts.begin(), part);
  return parts;
}

double centrifugal_strength(const Model& model) {
  if (model.geometry != Geometry::radial) return 0;
  const double s = model.l + (model.dimension - 1) / 2.0;
  return s * (s - 1);
}

/// Empty if there is none to draw: an equation has none, and a saved result has lost the user's code.
std::vector<double> potential_curve(const Model& model, std::span<const double> x) {
  if (!model.equation.empty()) return {};
  const auto r = Formula::variable(0);
  const auto barrier = centrifugal_strength(model);
  const auto effective = model.potential + Formula::constant(barrier) * make_form(model).kinetic[0][0] / (r * r);
  try {
    return parts_of(Sampler(effective)(std::vector(x.begin(), x.end())), [](Complex value) { return value.real(); });
  } catch (const InputError&) {
    return {};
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
    const auto sizes = parts_of(samples.values[k], [](Complex value) { return std::norm(value); });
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
  const auto x = drawing_points(result, set, control);
  if (result.states.empty()) return {x};
  const auto potential = potential_curve(set.frame.model(), x);
  const auto energies = result.energies();
  const auto range = energy_range(result, potential);
  const auto heights = state_heights(energies, range.length());
  const Interval shown{std::min(range.lower, energies.front() - heights.front()),
                       std::max(range.upper, energies.back() + heights.back())};
  return {x, potential, heights, shown.padded(0.05)};
}

std::string level_picture(const Result& result, const StateSet& set, const Control& control) {
  const auto& model = set.frame.model();
  const auto [x, potential, heights, range] = line_drawing(result, set, control);
  const auto energies = result.energies();

  Plot plot(picture_frame, {{x.front(), x.back()}, coordinate_caption(result.problem, result.coordinates.front())},
            {range, energy_caption(result.problem)});
  if (!potential.empty()) plot.area(x, potential, range.lower, "black", 0.06);
  const bool real = std::ranges::all_of(set.states, &StandardState::real);
  for (std::size_t k = 0; k < energies.size(); ++k) {
    auto y = parts_of(StateFunction(set.frame, set.states[k]).on_frame_grid({x}),
                      [real](Complex value) { return real ? value.real() : std::norm(value); });
    const auto extremes = Interval::around(y);
    for (auto& value : y) value = energies[k] + heights[k] * value / std::max(extremes.upper, -extremes.lower);
    plot.area(x, y, energies[k], series_colour(k % 2), 0.2);
    plot.curve(x, y, series_colour(k % 2), 1.2);
  }
  if (!potential.empty()) plot.curve(x, potential, "black", 1.8);

  const std::string note =
      std::string(centrifugal_strength(model) != 0 ? ", with the centrifugal term" : "") + (real ? "" : "; |ψ|²");
  Figure figure(picture_width, picture_height, result_caption(result) + note);
  plot.draw(figure);
  // Levels too close for a number each share one.
  for (std::size_t k = 0, end = 0; k < energies.size(); k = end) {
    while (end < energies.size() && plot.pixel_y(energies[k]) - plot.pixel_y(energies[end]) < 10) ++end;
    const auto last = end - k > 1 ? (end - k > 2 ? "–" : ",") + std::to_string(result.states[end - 1].index) : "";
    figure.text(picture_frame.x + picture_frame.width + 4, plot.pixel_y(energies[k]) + 3.5,
                std::to_string(result.states[k].index) + last, Figure::Anchor::start, 10);
  }
  return figure.svg();
}

std::string solution_picture(const Result& result, const StateSet& set, const Control& control) {
  const auto x = drawing_points(result, set, control);
  const auto values = StateFunction(set.frame, set.states.front()).on_frame_grid({x});
  const auto real = parts_of(values, [](Complex value) { return value.real(); });
  const auto imaginary = parts_of(values, [](Complex value) { return value.imag(); });
  const bool complex = !set.states.front().real;
  auto all = real;
  if (complex) all.insert(all.end(), imaginary.begin(), imaginary.end());

  Plot plot(picture_frame, {{x.front(), x.back()}, coordinate_caption(result.problem, result.coordinates.front())},
            {Interval::around(all).padded(0.06), "u"});
  plot.curve(x, real, series_colour(0), 1.8);
  if (complex) plot.curve(x, imaginary, series_colour(1), 1.8);
  for (std::size_t k = 0; k < result.values.size(); ++k) {
    plot.marker(result.problem.probe.at(k).at(0), result.values[k].real(), series_colour(0));
  }
  Figure figure(picture_width + (complex ? 50 : 0), picture_height, result_caption(result));
  plot.draw(figure);
  const std::array<LegendEntry, 2> legend{{{"Re u", series_colour(0)}, {"Im u", series_colour(1)}}};
  if (complex) draw_legend(figure, picture_frame.x + picture_frame.width + 12, picture_frame.y + 12, legend);
  return figure.svg();
}

}  // namespace ketgrid::detail
