#include "io/plot/resonance_frame.hpp"

#include <algorithm>
#include <cmath>

#include "io/plot/captions.hpp"
#include "io/plot/drawn_potential.hpp"

namespace ketgrid::detail {

Interval range_with_barriers(std::span<const double> x, std::span<const double> potential, double energy,
                             Interval seen) {
  constexpr double room = 0.35;
  std::vector<double> turning_points;
  for (std::size_t i = 1; i < potential.size(); ++i) {
    if ((potential[i - 1] > energy) != (potential[i] > energy)) turning_points.push_back((x[i - 1] + x[i]) / 2);
  }
  if (turning_points.empty()) return seen;
  const bool open_left = !(potential.front() > energy), open_right = !(potential.back() > energy);
  // One turning point is a slope, which holds nothing; a wall or the origin may stand in for the other side of a well.
  if (turning_points.size() == 1) return seen;
  Interval held{open_left ? turning_points.front() : seen.lower, open_right ? turning_points.back() : seen.upper};
  if (!open_left) held.lower = std::min(held.lower, turning_points.front());
  if (!open_right) held.upper = std::max(held.upper, turning_points.back());
  const auto wide = held.padded(room);
  Interval range{open_left ? wide.lower : held.lower, open_right ? wide.upper : held.upper};
  // A well that reaches to an end of the range is shown whole.
  if (open_left && seen.lower == x.front()) range.lower = x.front();
  if (open_right && seen.upper == x.back()) range.upper = x.back();
  return {std::max(range.lower, x.front()), std::min(range.upper, x.back())};
}

Interval resonance_range(const Result& result, const Model& model, const std::vector<double>& nodes,
                         const Interval& seen) {
  const auto& axis = model.axes.front();
  const auto wide = Interval::around(nodes).padded(0.5);
  const Interval probed{std::max(wide.lower, to_double(axis.lower)), std::min(wide.upper, to_double(axis.upper))};
  LineDrawing probe{probed.midpoints(1000)};
  probe.x.insert(probe.x.end(), nodes.begin(), nodes.end());
  probe.x.insert(probe.x.end(), {probed.lower, probed.upper});
  std::ranges::sort(probe.x);
  add_potential(model, probe);
  return range_with_barriers(probe.x, probe.potential, std::ranges::min(result.energies()), seen);
}

Interval energies_with_barriers(std::span<const double> potential, Interval positions) {
  if (potential.empty()) return positions.padded(0);
  // Floors and tops are where the slope turns, so a pole or a wall is neither.
  std::vector<double> floors{positions.lower}, tops{positions.upper};
  for (std::size_t i = 1; i + 1 < potential.size(); ++i) {
    if (potential[i] < potential[i - 1] && potential[i] <= potential[i + 1]) floors.push_back(potential[i]);
    if (potential[i] > potential[i - 1] && potential[i] >= potential[i + 1]) tops.push_back(potential[i]);
  }
  Interval range{Interval::around(floors).lower, Interval::around(tops).upper};
  // The lowest point stands in for a floor that is missing. Otherwise a little of the way down to it is shown.
  const double lowest = std::min(Interval::around(potential).lower, range.lower);
  range.lower = range.lower < positions.lower ? std::max(lowest, range.lower - range.length() / 3) : lowest;
  // Beyond this many times the rest of the picture, a floor would squeeze the resonances into a strip.
  constexpr double deepest = 6;
  const double above = range.upper - positions.lower;
  if (above > 0 && range.lower < positions.lower - deepest * above) range.lower = positions.lower - above;
  return range.padded(0);
}

std::vector<std::pair<double, std::string>> resonance_labels(const Result& result, const Interval& range) {
  std::vector<std::pair<double, std::string>> labels;
  for (const auto& state : result.states)
    labels.emplace_back((state.energy - range.lower) / range.length(),
                        std::to_string(state.index) + ": " + width_caption(state));
  std::ranges::sort(labels);
  constexpr double line_height = 0.033;
  const double step = std::min(line_height, 1.0 / static_cast<double>(labels.size()));
  for (std::size_t k = 1; k < labels.size(); ++k)
    labels[k].first = std::max(labels[k].first, labels[k - 1].first + step);
  for (std::size_t k = 0; k < labels.size(); ++k)
    labels[k].first = std::min(labels[k].first, 1 - step * static_cast<double>(labels.size() - 1 - k));
  return labels;
}

}  // namespace ketgrid::detail
