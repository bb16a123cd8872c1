#include "scatter/poles/count.hpp"

#include <algorithm>

namespace ketgrid::detail::waves {
namespace {

/// ∮ d log D and ∮ E d log D, over 2πi.
struct Winding {
  int count = 0;
  Complex sum{};
};

/// Follows the phase of the function round boxes.
class PhaseWalk {
 public:
  PhaseWalk(const JostFunction& jost, std::span<const double> thresholds) : jost_(jost), thresholds_(thresholds) {}

  std::optional<Winding> operator()(const EnergyBox& box) {
    total_ = moment_ = 0;
    centre_ = {(box.left + box.right) / 2, (box.bottom + box.top) / 2};
    const auto corners = box.corners();
    const double shortest = std::min(box.right - box.left, box.lifted_top() - box.bottom);
    std::array<Point, 4> points;
    std::ranges::transform(corners, points.begin(), [&](Complex corner) { return point(corner, shortest); });
    for (std::size_t k = 0; k < 4; ++k) {
      if (!follow(points[k], points[(k + 1) % 4], 0)) return {};
    }
    const Complex turn(0, 2 * pi<double>());
    const auto count = static_cast<int>(std::lround((total_ / turn).real()));
    return count < 0 ? std::nullopt
                     : std::optional(Winding{count, moment_ / turn + static_cast<double>(count) * centre_});
  }

 private:
  struct Point {
    Complex energy{};
    Complex logarithm{};
    Complex slope{};
    double step = 0;  ///< Of the difference that gave the slope.
  };

  [[nodiscard]] double distance_from_threshold(Complex energy) const {
    double least = infinity;
    for (const double threshold : thresholds_) least = std::min(least, abs(energy - threshold));
    return least;
  }

  static Complex wrapped(Complex change) { return {change.real(), std::remainder(change.imag(), 2 * pi<double>())}; }

  /// The difference is taken upward, which crosses no cut.
  [[nodiscard]] Point point(Complex energy, double length) const {
    constexpr double step_share = 1e-3, most_change = 0.1;
    const Complex logarithm = jost_.logarithm(energy);
    for (double step = step_share * std::min(length, distance_from_threshold(energy));; step *= step_share) {
      const Complex beside = energy + Complex(0, step), change = wrapped(jost_.logarithm(beside) - logarithm);
      if (!(abs(change) > most_change) || step < epsilon<double> * length)
        return {energy, logarithm, change / (beside - energy), step};
    }
  }

  /// A zero beside a step makes the slopes at its ends differ by 4 over its length at least. So a step is taken when
  /// they differ by far less, and when they foretell the change, whose multiple of 2π they then settle.
  bool follow(Point from, Point to, int depth) {
    constexpr int least_depth = 2;
    constexpr double most_bend = 1, most_miss = 0.2, most_turn = 12, least_ulps = 64, stale_share = 0.05;
    constexpr std::size_t most_steps = 200'000;
    const Complex step = to.energy - from.energy, middle = from.energy + step / 2.0;
    for (Point* end : {&from, &to}) {
      if (end->step > stale_share * abs(step)) *end = point(end->energy, abs(step));
    }
    const Complex foretold = (from.slope + to.slope) / 2.0 * step,
                  miss = wrapped(to.logarithm - from.logarithm - foretold);
    if (!is_finite(miss) || ++steps_ > most_steps) return false;
    if (depth >= least_depth && abs((to.slope - from.slope) * step) < most_bend && abs(miss) < most_miss &&
        abs(foretold.imag()) < most_turn && abs(step) < 2 * distance_from_threshold(middle)) {
      total_ += foretold + miss;
      moment_ += (middle - centre_) * (foretold + miss) + step * step * (to.slope - from.slope) / 12.0;
      return true;
    }
    if (abs(step) < least_ulps * epsilon<double> * abs(middle)) return false;
    const Point half = point(middle, abs(step) / 2);
    return follow(from, half, depth + 1) && follow(half, to, depth + 1);
  }

  const JostFunction& jost_;
  std::span<const double> thresholds_;
  Complex centre_;
  Complex total_;
  Complex moment_;
  std::size_t steps_ = 0;
};

bool holds(const EnergyBox& box, Complex energy) {
  return energy.real() >= box.left && energy.real() <= box.right && energy.imag() >= box.bottom &&
         energy.imag() <= box.lifted_top();
}

/// Halves a box until each part holds one zero that Newton's method finds in it.
void isolate(const JostFunction& jost, std::span<const double> thresholds, const EnergyBox& box, Winding winding,
             std::vector<Cluster>& found) {
  constexpr double least_ulps = 1e4;  // Of a box that is still halved.
  if (winding.count == 0) return;
  const Complex mean = winding.sum / static_cast<double>(winding.count);
  const Complex start(std::clamp(mean.real(), box.left, box.right), std::clamp(mean.imag(), box.bottom, box.top));
  if (winding.count == 1) {
    const Zero zero = find_zero(jost, start, box.size() / 4);
    if (isfinite(zero.step) && holds(box, zero.energy)) {
      found.push_back({zero.energy, 1, zero.step, box.size()});
      return;
    }
  }
  const auto halves = box.halves();
  // The sum of the zeros in the other half would have the error of the whole, so both are walked.
  const bool is_small = box.size() < least_ulps * epsilon<double> * abs(start);
  const auto first = is_small ? std::nullopt : PhaseWalk(jost, thresholds)(halves[0]);
  const auto second = !first                          ? std::nullopt
                      : first->count == winding.count ? Winding()
                                                      : PhaseWalk(jost, thresholds)(halves[1]);
  if (!first || !second || first->count + second->count != winding.count) {
    found.push_back({start, winding.count, 2 * box.size(), box.size()});
    return;
  }
  isolate(jost, thresholds, halves[0], *first, found);
  isolate(jost, thresholds, halves[1], *second, found);
}

}  // namespace

std::array<Complex, 4> EnergyBox::corners() const {
  return {{{left, bottom}, {right, bottom}, {right, lifted_top()}, {left, lifted_top()}}};
}

std::array<EnergyBox, 2> EnergyBox::halves() const {
  constexpr double share = 0.4871;  // No pole of a round problem lies on such a line.
  std::array parts{*this, *this};
  if (right - left > top - bottom) {
    parts[0].right = parts[1].left = std::lerp(left, right, share);
  } else {
    parts[0].bottom = parts[1].top = std::lerp(top, bottom, share);
  }
  return parts;
}

std::optional<std::vector<Cluster>> zeros_in(const JostFunction& jost, const EnergyBox& box,
                                             std::span<const double> thresholds) {
  const auto winding = PhaseWalk(jost, thresholds)(box);
  if (!winding) return {};
  std::vector<Cluster> found;
  isolate(jost, thresholds, box, *winding, found);
  return found;
}

}  // namespace ketgrid::detail::waves
