#include "scatter/poles/census.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "ketgrid/errors.hpp"
#include "scatter/path/layout.hpp"
#include "scatter/poles/bends.hpp"

namespace ketgrid::detail::waves {

namespace {

/// The strip that is always left out beside a threshold, as shares of the kinetic energy on the length of the potential
/// and of the threshold.
constexpr double least_gap_share = 1e-12;

}  // namespace

Census::Census(const WaveEquation& equation, const Contours& contours, std::optional<Complex> near,
               double slight_energy, const Control& control)
    : equation_(equation), contours_(contours), slight_energy_(slight_energy), control_(control) {
  // A Rydberg series is followed to this principal quantum number, or to this share of the distance of `near`.
  constexpr double highest_level = 30.4, near_share = 0.3;
  std::vector<TailChannel> channels;
  for (const auto& end : equation.ends) {
    has_long_tail_ = has_long_tail_ || (end.tail && end.tail->is_long());
    if (end.tail) std::ranges::copy(end.tail->channels(), std::back_inserter(channels));
  }
  std::ranges::sort(channels, {}, &TailChannel::threshold);
  for (const auto& channel : channels) {
    const double threshold = to_double(channel.threshold), stiffness = to_double(channel.stiffness);
    if (thresholds_.empty() || thresholds_.back() != threshold) {
      const double gap = least_gap_share * std::max(abs(threshold), stiffness / square(equation.length));
      thresholds_.push_back(threshold);
      gaps_.push_back({gap, gap});
      rydbergs_.push_back(0);
    }
    const double rydberg = square(to_double(channel.charge)) / (4 * stiffness);
    rydbergs_.back() = std::max(rydbergs_.back(), rydberg);
    const bool is_below = near && near->real() < threshold;
    const double series =
        std::min(rydberg / square(highest_level), is_below ? near_share * (threshold - near->real()) : infinity);
    if (channel.charge < 0) gaps_.back()[0] = std::max(gaps_.back()[0], series);
  }
}

/// Leaves out the real parts of a box that failed, if it lies where Coulomb waves run for many radians before they are
/// free.
bool Census::give_up_strip(const EnergyBox& box) {
  constexpr double least_eta = 3;
  for (std::size_t k = 0; k < thresholds_.size(); ++k) {
    const std::size_t side = box.left > thresholds_[k] ? 1 : 0;
    const double reach = side == 1 ? box.right - thresholds_[k] : thresholds_[k] - box.left;
    const double zone = rydbergs_[k] / square(least_eta);
    if (std::max(reach, -box.bottom) > (contours_.is_steep() ? std::min(zone, slight_energy_) : zone)) continue;
    gaps_[k][side] = std::max(gaps_[k][side], reach);
    return true;
  }
  return false;
}

std::vector<std::array<double, 2>> Census::blind_strips() const {
  constexpr double noticeable_share = 1e3 * least_gap_share;
  std::vector<std::array<double, 2>> strips;
  for (std::size_t k = 0; k < thresholds_.size(); ++k) {
    const std::array strip{std::max(thresholds_[k] - gaps_[k][0], covered_.left),
                           std::min(thresholds_[k] + gaps_[k][1], covered_.right)};
    if (rydbergs_[k] > 0 && strip[1] - strip[0] > noticeable_share * std::max(rydbergs_[k], abs(thresholds_[k])))
      strips.push_back(strip);
  }
  return strips;
}

/// Into boxes that one path can serve. With a long tail, the slowest wave of a box sets how far the path goes.
void Census::divide(const EnergyBox& box, std::vector<EnergyBox>& boxes) const {
  constexpr double long_ratio = 150, narrow_ratio = 6;  // Of a box's size to its distance from a threshold.
  if (!(box.left < box.right && box.bottom < box.top)) return;
  for (std::size_t k = 0; k < thresholds_.size(); ++k) {
    const double below = thresholds_[k] - gaps_[k][0], above = thresholds_[k] + gaps_[k][1];
    if (box.left >= above || box.right <= below) continue;
    divide({box.left, below, box.bottom, box.top}, boxes);
    divide({above, box.right, box.bottom, box.top}, boxes);
    return;
  }
  for (std::size_t k = 0; k < thresholds_.size(); ++k) {
    const double threshold = thresholds_[k];
    const Complex corner = box.nearest(threshold);
    const double distance = abs(corner - threshold);
    // A Coulomb wave that no ray damps is followed along the real axis, on which the other waves grow.
    const bool is_narrow = distance < rydbergs_[k] && (box.right < threshold || !contours_.is_steep());
    const double ratio = is_narrow ? narrow_ratio : long_ratio;
    if (!has_long_tail_ || box.size() <= ratio * distance) continue;
    // A square at that corner is cut off, and the rest keeps its distance.
    const double side = 2 * box.size() / ratio, level = std::max(box.bottom, box.top - side);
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

bool Census::count(const EnergyBox& box, bool on_other_contour, std::vector<Cluster>& found) {
  // A count needs few digits, and these give about as many as a first resolution does.
  constexpr int nodes = 12;
  constexpr double accuracy = 1e-13;
  // Where the function has a larger relative error than this, its zeros may be those of the error.
  constexpr double most_doubt = 1e-3;
  constexpr std::size_t most_cells = 20'000;  // A walk round a box crosses them hundreds of times.
  // Of the height. Swamping is worst at the bottom, or under a Coulomb barrier near the top.
  constexpr std::array probed_depths{1.0, 0.5, 0.2};
  constexpr double aside_share = 0.01;  // Of a box, for a step away from a zero.
  // Far less than swamping does, and more than the ends of a path do to the scale of the function.
  constexpr double most_change = 0.2;
  constexpr double other_angle_share = 0.95;  // Any other angle moves a false zero, and a flatter one loses digits.
  constexpr double margin = 1.05;             // Of the band around the box, for Newton's steps.
  const auto corners = box.corners();
  std::vector<Complex> extremes(corners.begin(), corners.end());
  const auto nearest = std::ranges::min_element(
      thresholds_, {}, [&](double threshold) { return abs(box.nearest(threshold) - threshold); });
  if (nearest != thresholds_.end()) extremes.push_back(box.nearest(*nearest));
  Band band = band_of(equation_, extremes);
  band.radius *= margin;
  band.count = 300;  // About as many energies as a walk round the box takes.
  const auto function_on = [&](double angle_share) {
    return JostFunction(lay_path(equation_, contours_.for_energies(extremes, on_other_contour, angle_share), band,
                                 {.accuracy = accuracy, .clears_barriers = false, .most_cells = most_cells}, control_),
                        angle_share == 1 ? nodes : nodes + 1, control_);
  };
  try {
    const JostFunction jost = function_on(1);
    // Once an error has swamped the wave, the function is smooth again and its doubt is too small. More nodes show
    // that.
    const JostFunction finer(jost.path(), nodes + 2, control_);
    const auto holds = [&](Complex point) {
      return abs(exp(finer.logarithm(point) - jost.logarithm(point)) - 1.0) < most_change &&
             jost.doubt(point, false) < most_doubt;
    };
    // A point may happen to lie near a zero, where any error is large.
    const auto is_sound = [&](Complex point) {
      return holds(point) || holds(point + aside_share * (band.centre - point));
    };
    std::vector<Complex> probes{(corners[0] + corners[1]) / 2.0};
    for (const double side : {box.left, box.right}) {
      for (const double share : probed_depths) probes.emplace_back(side, std::lerp(box.top, box.bottom, share));
    }
    auto zeros = std::ranges::all_of(probes, is_sound) ? zeros_in(jost, box, thresholds_) : std::nullopt;
    if (zeros && !zeros->empty()) {
      // A zero that comes from an error does not stay put on another contour.
      const JostFunction other = function_on(other_angle_share);
      const auto is_true = [&](const Cluster& zero) {
        double room = box.size();
        for (const double threshold : thresholds_) room = std::min(room, abs(zero.energy - threshold));
        const double reach = aside_share * std::min(room, zero.spacing) + zero.spread;
        const Zero again = find_zero(other, zero.energy, reach);
        return zero.count > 1 || (is_sound(zero.energy + Complex(0, aside_share * room)) &&
                                  abs(again.energy - zero.energy) + again.step < reach);
      };
      if (!std::ranges::all_of(*zeros, is_true)) zeros.reset();
    }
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

bool Census::count_somehow(const EnergyBox& box, std::vector<Cluster>& found) {
  constexpr double steep_share = 2;  // Of its depth: the part of a box that lies steeply below its left end.
  const auto on_either_contour = [&](const EnergyBox& part) {
    return count(part, false, found) || (contours_.has_choice() && count(part, true, found));
  };
  if (on_either_contour(box)) return true;
  // That part and the rest may each need the other contour.
  const double line = box.left - steep_share * box.bottom;
  if (!contours_.has_choice() || line > std::midpoint(box.left, box.right)) return give_up_strip(box);
  return count_somehow({box.left, line, box.bottom, box.top}, found) &&
         on_either_contour({line, box.right, box.bottom, box.top});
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
  for (const auto& whole_box : boxes) {
    // A strip that was just given up may have taken it.
    std::vector<EnergyBox> parts;
    divide(whole_box, parts);
    if (!std::ranges::all_of(parts, [&](const EnergyBox& box) { return count_somehow(box, found); })) return false;
  }
  clusters_.insert(clusters_.end(), found.begin(), found.end());
  covered_ = whole;
  return true;
}

}  // namespace ketgrid::detail::waves
