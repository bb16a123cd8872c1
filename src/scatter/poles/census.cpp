#include "scatter/poles/census.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "ketgrid/errors.hpp"
#include "scatter/path/layout.hpp"
#include "scatter/poles/bends.hpp"

namespace ketgrid::detail::waves {

Census::Census(const WaveEquation& equation, const Contour& steepest, const Control& control)
    : equation_(equation), steepest_(steepest), control_(control) {
  for (const auto& end : equation.ends) {
    if (!end.tail) continue;
    has_long_tail_ = has_long_tail_ || end.tail->is_long();
    for (const auto& channel : end.tail->channels()) thresholds_.push_back(to_double(channel.threshold));
  }
  std::ranges::sort(thresholds_);
  thresholds_.erase(std::unique(thresholds_.begin(), thresholds_.end()), thresholds_.end());
}

/// The width of the strip that is left out below (−1) or above (+1) a threshold.
double Census::gap(double threshold, int side) const {
  // As shares of the kinetic energy on the length of the potential, and of the threshold.
  constexpr double kinetic_share = 1e-12, threshold_share = 1e-12;
  // Below its threshold, a Coulomb series is followed to this principal quantum number.
  constexpr double highest_level = 150.4;
  double gap = threshold_share * abs(threshold);
  for (const auto& end : equation_.ends) {
    for (const auto& channel : end.tail ? end.tail->channels() : std::span<const TailChannel>()) {
      if (to_double(channel.threshold) != threshold) continue;
      const double stiffness = to_double(channel.stiffness);
      gap = std::max(gap, kinetic_share * stiffness / square(equation_.length));
      const bool is_alone = thresholds_.size() == 1 && side > 0 && !end.continued.empty();
      if (!is_alone) gap = std::max(gap, square(to_double(channel.charge) / highest_level) / (4 * stiffness));
    }
  }
  return gap;
}

/// Into boxes that one path can serve. With a long tail, the slowest wave of a box sets how far the path goes.
void Census::divide(const EnergyBox& box, std::vector<EnergyBox>& boxes) const {
  constexpr double long_ratio = 150;  // Of a box's size to its distance from a threshold.
  if (!(box.left < box.right && box.bottom < box.top)) return;
  for (const double threshold : thresholds_) {
    const double below = threshold - gap(threshold, -1), above = threshold + gap(threshold, 1);
    if (box.left >= above || box.right <= below) continue;
    divide({box.left, below, box.bottom, box.top}, boxes);
    divide({above, box.right, box.bottom, box.top}, boxes);
    return;
  }
  for (const double threshold : thresholds_) {
    const Complex corner = box.nearest(threshold);
    if (!has_long_tail_ || box.size() <= long_ratio * abs(corner - threshold)) continue;
    // A square at that corner is cut off, and the rest keeps its distance.
    const double side = 2 * box.size() / long_ratio, level = std::max(box.bottom, box.top - side);
    const bool is_left = corner.real() == box.left;
    const double line = is_left ? std::min(box.right, box.left + side) : std::max(box.left, box.right - side);
    const auto [near_left, near_right] = is_left ? std::pair(box.left, line) : std::pair(line, box.right);
    divide({is_left ? line : box.left, is_left ? box.right : line, box.bottom, box.top}, boxes);
    divide({near_left, near_right, box.bottom, level}, boxes);
    divide({near_left, near_right, level, box.top}, boxes);
    return;
  }
  boxes.push_back(box);
}

bool Census::count(const EnergyBox& box, std::vector<Cluster>& found) {
  constexpr int nodes = 10;
  constexpr double accuracy = 1e-13;
  // Where the function has a larger relative error than this, its zeros may be those of the error.
  constexpr double most_doubt = 1e-3;
  constexpr std::size_t most_cells = 20'000;
  constexpr double margin = 1.05;  // Of the band around the box, for Newton's steps.
  const auto corners = box.corners();
  std::vector<Complex> extremes(corners.begin(), corners.end());
  const auto nearest = std::ranges::min_element(
      thresholds_, {}, [&](double threshold) { return abs(box.nearest(threshold) - threshold); });
  if (nearest != thresholds_.end()) extremes.push_back(box.nearest(*nearest));
  Band band = band_of(equation_, extremes);
  band.radius *= margin;
  band.count = 300;  // About as many energies as a walk round the box takes.
  try {
    const JostFunction jost(
        lay_path(equation_, contour_for(equation_, steepest_, band.centre.real()), band,
                 {.accuracy = accuracy, .clears_barriers = false, .most_cells = most_cells}, control_),
        nodes, control_);
    // A corner may happen to lie near a zero, where any error is large.
    const auto doubt_near = [&](Complex corner) {
      return std::min(jost.doubt(corner), jost.doubt(corner + 0.01 * (band.centre - corner)));
    };
    const bool is_sound = std::max(doubt_near(corners[0]), doubt_near(corners[1])) < most_doubt;
    const auto zeros = is_sound ? zeros_in(jost, box, thresholds_) : std::nullopt;
    if (control_.explains()) {
      control_.explain(fmt::format("energies {:.6g} to {:.6g}, down to {:.3g}i", box.left, box.right, box.bottom),
                       fmt::format("{} on {}", zeros ? fmt::format("{} found", zeros->size()) : "no count",
                                   describe_path(jost.path())));
    }
    obstacle_ = "their waves grow so much that rounding swamps them";
    if (zeros) found.insert(found.end(), zeros->begin(), zeros->end());
    return zeros.has_value();
  } catch (const ResourceError& error) {
    obstacle_ = error.what();
    return false;
  }
}

bool Census::cover(double left, double right, double depth) {
  const bool is_first = covered_.size() == 0;
  const EnergyBox old = is_first ? EnergyBox{left, left, -depth} : covered_;
  const EnergyBox whole{std::min(left, old.left), std::max(right, old.right), std::min(-depth, old.bottom)};
  std::vector<EnergyBox> boxes;
  // The deepest part is the likeliest to fail.
  divide({old.left, old.right, whole.bottom, old.bottom}, boxes);
  divide({whole.left, old.left, whole.bottom, 0}, boxes);
  divide({old.right, whole.right, whole.bottom, 0}, boxes);
  std::vector<Cluster> found;
  if (!std::ranges::all_of(boxes, [&](const EnergyBox& box) { return count(box, found); })) return false;
  clusters_.insert(clusters_.end(), found.begin(), found.end());
  covered_ = whole;
  return true;
}

}  // namespace ketgrid::detail::waves
