#include "scatter/poles/search.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "ketgrid/errors.hpp"

namespace ketgrid::detail::waves {
namespace {

/// What the potential has between its walls, which bounds the energies at which it can hold a wave.
struct Relief {
  Relief(const WaveEquation& equation, const Contours& contours);

  /// Beyond this real part there is no pole within `depth` of the axis: what a wave gains on a round trip,
  /// e^{2|Im k|·length}, cannot make up for a reflection of at most ∫|k′/2k|.
  [[nodiscard]] double right_edge(double depth) const;

  double lowest = infinity;  ///< Of the wells.
  double highest = -infinity;
  double variation = 0;
  double deltas = 0;  ///< The sum of their strengths.
  double softest = infinity;
  double length = 0;  ///< Of the real part of the contour.
  double scale = 0;
};

Relief::Relief(const WaveEquation& equation, const Contours& contours) {
  constexpr double least_order = 0.4;    // Toward a pole, V grows like a higher power of the distance.
  constexpr double farthest_well = 100;  // In lengths, from the last feature.
  std::span<const Sighting> inner(equation.sightings);
  std::array<double, 2> edges{};
  for (const int side : {0, 1}) {
    const WaveEnd& end = equation.ends[side];
    const auto at = [&](std::size_t k) -> const Sighting& {
      return side == 0 ? inner[k] : inner[inner.size() - 1 - k];
    };
    const auto size = [&](std::size_t k) { return std::max(abs(at(k).lowest), abs(at(k).highest)); };
    const auto& bend = contours.first()[side];
    const auto is_outside = [&] {
      if (end.falls && bend) return (2 * side - 1) * (at(0).x - bend->start) > 0;
      const double last_feature = to_double(equation.outermost_anchor(side).position);
      if (end.rises)
        return at(0).lowest >= at(1).lowest || abs(at(0).x - last_feature) > farthest_well * equation.length;
      if (!end.is_singular) return false;
      const double ratio = (at(1).x - to_double(end.position)) / (at(0).x - to_double(end.position));
      return size(0) >= std::min(pow(ratio, least_order) * size(1), largest_sample);
    };
    // A wall may go on falling all the way to the other end.
    const auto is_before_exit = [&] {
      const auto& exit = contours.first()[1 - side];
      return !exit || (2 * side - 1) * (at(1).x - exit->start) > 0;
    };
    while (inner.size() > 2 && is_outside() && is_before_exit()) inner = inner.subspan(1 - side, inner.size() - 1);
    edges[side] = bend ? to_double(bend->start) : at(0).x;
  }
  for (std::size_t i = 0; i < inner.size(); ++i) {
    lowest = std::min(lowest, inner[i].lowest);
    highest = std::max(highest, inner[i].highest);
    softest = std::min(softest, inner[i].softest);
    if (i > 0)
      variation += std::max(abs(inner[i].lowest - inner[i - 1].lowest), abs(inner[i].highest - inner[i - 1].highest));
  }
  for (const auto& sheet : equation.sheets)
    deltas += size_of(std::ranges::max(sheet.strength, {}, size_of<QuadComplex>));
  length = abs(edges[1] - edges[0]);
  const bool falls = equation.ends[0].falls || equation.ends[1].falls;
  scale = highest - (falls ? lowest : std::max(lowest, equation.lowest_threshold())) +
          softest * square(pi<double>() / equation.length);
}

double Relief::right_edge(double depth) const {
  constexpr double step_ratio = 1.3;
  // Deltas are counted up to this many radians on the length. Beyond a strong one, widths only grow.
  constexpr double most_delta_phase = 300;
  for (double excess = scale;; excess *= step_ratio) {
    const double k = sqrt(excess / softest);
    const double reflection =
        variation / (4 * excess) + std::min(deltas / (2 * softest), most_delta_phase / length) / k;
    if (excess > depth && reflection * exp(depth * length / (softest * k)) < 1) return highest + excess;
  }
}

void require_a_narrowest(const WaveEquation& equation) {
  for (const auto& end : equation.ends) {
    const bool has_series = end.tail && std::ranges::any_of(end.tail->channels(), [&](const TailChannel& channel) {
                              return channel.charge < 0 && channel.threshold > equation.lowest_threshold();
                            });
    if (!has_series && !(end.falls && end.rises)) continue;
    throw IllPosedError(
        fmt::format("a channel {} toward {}, and holds ever narrower resonances without end, so none is the narrowest; "
                    "choose some with near",
                    has_series ? "has a Coulomb tail" : "is closed at all energies", end.place));
  }
}

std::int64_t count_if(const Census& census, const std::function<bool(Complex)>& holds) {
  std::int64_t count = 0;
  for (const auto& cluster : census.clusters()) count += holds(cluster.energy) ? cluster.count : 0;
  return count;
}

/// The rectangles that a search counts in.
class Search {
 public:
  Search(const WaveEquation& equation, const Contours& contours, std::optional<Complex> near, const Control& control)
      : relief_(equation, contours),
        census_(equation, contours, near, 2 * first_depth_share * relief_.scale, control),
        threshold_(equation.ends[0].falls || equation.ends[1].falls ? -infinity : equation.lowest_threshold()) {}

  /// Goes down layer by layer.
  bool narrowest(std::int64_t wanted) {
    constexpr double layer_ratio = 3.1, deepest = 100;  // The last in units of the scale.
    const auto cover = [&](double depth) {
      // Where the potential falls, broad poles also lie below its wells, on lines that are steeper than this.
      constexpr double leftward_slope = 2;
      const double left = std::max(threshold_, relief_.lowest - relief_.scale - leftward_slope * depth);
      return census_.cover(left, relief_.right_edge(depth), depth);
    };
    // A long cavity has crowds of poles, at depths of about its speed over its length.
    constexpr double cavity_share = 0.2;
    const double cavity_depth = cavity_share * sqrt(relief_.softest * relief_.scale) / relief_.length;
    begin(cover, std::min(first_depth_share * relief_.scale, cavity_depth));
    double ratio = layer_ratio;
    while (count_if(census_, [](Complex) { return true; }) < wanted && depth() < deepest * relief_.scale) {
      if (cover(ratio * depth())) continue;
      ratio = sqrt(ratio);
      if (ratio < least_ratio) return false;
    }
    return true;
  }

  /// Widens a square until the circle in it holds enough.
  bool nearest(std::int64_t wanted, Complex near) {
    constexpr double ratio = 1.7, widest = 100;  // The last in units of the scale, or of the distance from the wells.
    const double size = relief_.scale + abs(near - relief_.highest);
    // Below a threshold, resonances may crowd.
    double start = first_depth_share * relief_.scale;
    for (const double threshold : census_.thresholds())
      start = threshold > near.real() ? std::min(start, first_depth_share * abs(near - threshold)) : start;
    double radius = std::max({start, ratio * (threshold_ - near.real()), ratio * near.imag()});
    const auto cover = [&](double depth) {
      return census_.cover(std::max(threshold_, near.real() - radius), near.real() + radius, depth);
    };
    begin(cover, radius - near.imag());
    bool is_whole = depth() >= radius - near.imag();
    while (count_if(census_, [&](Complex pole) { return abs(pole - near) <= radius; }) < wanted &&
           radius < widest * size) {
      radius *= ratio;
      is_whole = is_whole && cover(radius - near.imag());
      if (!is_whole && !cover(depth())) return false;
    }
    return is_whole;
  }

  [[nodiscard]] PoleSearch outcome(bool is_whole) const {
    auto clusters = census_.clusters();
    for (auto& cluster : clusters) {
      cluster.gap = relief_.scale;
      for (const auto& other : clusters) {
        if (&other != &cluster) cluster.gap = std::min(cluster.gap, abs(other.energy - cluster.energy));
      }
      cluster.room = cluster.gap;
      for (const double threshold : census_.thresholds())
        cluster.room = std::min(cluster.room, abs(cluster.energy - threshold));
    }
    return {std::move(clusters), relief_.scale, depth(), is_whole ? "" : census_.obstacle(), census_.blind_strips()};
  }

 private:
  static constexpr double first_depth_share = 0.0213;  // Of the scale.
  /// A layer that cannot be counted is tried thinner, down to this ratio of depths.
  static constexpr double least_ratio = 1.2;

  [[nodiscard]] double depth() const { return -census_.covered().bottom; }

  /// Counts a first rectangle, a shallower one if need be.
  void begin(const std::function<bool(double)>& cover, double depth) {
    constexpr int tries = 8;
    constexpr double ratio = 5.3;
    for (int attempt = 0; !cover(depth); ++attempt, depth /= ratio) {
      if (attempt == tries) throw ResourceError("the resonances cannot be counted: " + census_.obstacle());
    }
  }

  Relief relief_;
  Census census_;
  double threshold_;
};

}  // namespace

PoleSearch search_poles(const WaveEquation& equation, const Contours& contours, std::int64_t wanted,
                        std::optional<Complex> near, const Control& control) {
  if (!near) require_a_narrowest(equation);
  Search search(equation, contours, near, control);
  return search.outcome(near ? search.nearest(wanted, *near) : search.narrowest(wanted));
}

}  // namespace ketgrid::detail::waves
