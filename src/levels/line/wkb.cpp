#include "levels/line/wkb.hpp"

#include <algorithm>
#include <utility>

namespace ketgrid::detail {
namespace {

constexpr std::size_t most_search_points = 400'000;
/// In radians, of which a level takes π. A guess of an energy need not be better.
constexpr double phase_tolerance = 0.1;

/// k, or −|k| where it is imaginary. Within the noise it is 0.
double signed_wavenumber(const SurveyPoint& point, double energy) {
  const double squared = point.wavenumber_squared(energy);
  return std::copysign(sqrt(std::max(abs(squared) - point.noise, 0.0)), squared);
}

double real_wavenumber(const SurveyPoint& point, double energy) {
  const double squared = point.wavenumber_squared(energy) - point.noise;
  return squared > 0 ? sqrt(squared) : 0;
}

bool attracts(const End& end) { return end.slope < 0; }

}  // namespace

Semiclassics::Phase Semiclassics::phase_at(double energy) const {
  const auto& points = survey_.points();
  Phase phase;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double squared = points[i].wavenumber_squared(energy) - points[i].noise - points[i].barrier;
    if (!(squared > 0)) continue;
    const double k = sqrt(squared);
    const double length = (points[std::min(i + 1, points.size() - 1)].x - points[i == 0 ? 0 : i - 1].x) / 2;
    phase.value += k * length;
    phase.slope += points[i].b * length / (2 * k);
  }
  return phase;
}

double Semiclassics::binding_scale(double threshold) const {
  const auto& points = survey_.points();
  const auto step = [&](std::size_t i) {
    return (real_wavenumber(points[i], threshold) + real_wavenumber(points[i + 1], threshold)) / 2 *
           (points[i + 1].x - points[i].x);
  };
  double total = 0;
  for (std::size_t i = 0; i + 1 < points.size(); ++i) total += step(i);
  std::array<double, 2> quartiles{points.front().x, points.back().x};
  double phase = 0;
  for (std::size_t i = 0; i + 1 < points.size() && phase < 0.75 * total; ++i) {
    if (phase <= 0.25 * total) quartiles[0] = points[i].x;
    quartiles[1] = points[i + 1].x;
    phase += step(i);
  }
  double scale = std::min(total, 1.0) * total / (quartiles[1] - quartiles[0]);
  for (const auto& end : ends_) scale = std::max(scale, -end.slope);
  return scale;
}

double Semiclassics::ceiling() const {
  // The least margin, in units in the last place of the threshold.
  constexpr int threshold_ulps = 16;
  // The least (κ·d)² across the survey's last step.
  constexpr double least_decay_squared = 1e8;
  // A weight that changes by more than this share there has no limit. Its margin is at most this share of |threshold|.
  constexpr double most_weight_change = 1e-6, most_margin = 1e-6;
  // The share by which a well must exceed the critical strength, and the least ν², which keeps the margin in range.
  constexpr double least_excess = 1e-10, least_nu_squared = 0.0025;
  const int side = ends_[0].threshold <= ends_[1].threshold ? 0 : 1;
  const auto& end = ends_[side];
  if (isinf(end.threshold) || end.unsettled) return end.threshold;
  const double floor =
      ceiling_noise_factor * end.threshold_noise + threshold_ulps * epsilon<double> * abs(end.threshold);
  if (end.accumulates()) return end.threshold - floor;
  // A state at the threshold itself is not bound. A margin keeps rounding from making it so.
  const auto& points = survey_.points();
  const auto& far = side == 0 ? points.front() : points.back();
  const auto& next = side == 0 ? points[1] : points[points.size() - 2];
  // States within this depth of the threshold have not died out where the survey ends.
  const double out_of_reach = least_decay_squared / (square(far.x - next.x) * far.b);
  if (abs(far.b - next.b) > most_weight_change * far.b) {
    const double margin = end.threshold == 0 ? out_of_reach : std::min(out_of_reach, most_margin * abs(end.threshold));
    return end.threshold - std::max(floor, margin);
  }
  // With a tail (ν² − 1/4)/x², the decay rate goes like the power 1/2ν of the excess binding.
  const double nu = sqrt(std::max(0.25 + std::min(ends_[0].tail, ends_[1].tail), least_nu_squared));
  const double least_decay_rate = pow(least_excess, 0.5 / nu) * binding_scale(end.threshold - floor);
  return end.threshold - std::max({floor, out_of_reach, square(least_decay_rate) / far.b});
}

double Semiclassics::energy_at(double phase) const {
  const double top = ceiling();
  if (isfinite(top) && phase_at(top).value <= phase) return top;
  std::vector<double> levels;
  levels.reserve(survey_.points().size());
  for (const auto& point : survey_.points()) {
    if (point.potential() < top) levels.push_back(point.potential());
  }
  if (levels.empty()) throw IllPosedError("the coefficients leave the range of double wherever a state could live");
  // A bisection among the sampled potentials needs no scale of energy.
  std::array bounds{std::ranges::min(levels), top};
  std::array phases{0.0, infinity};
  for (auto begin = levels.begin(), end = levels.end(); begin < end;) {
    const auto middle = begin + (end - begin) / 2;
    std::nth_element(begin, middle, end);
    const double found = phase_at(*middle).value;
    const int side = found < phase ? 0 : 1;
    bounds[side] = *middle;
    phases[side] = found;
    if (abs(found - phase) < phase_tolerance) return *middle;
    (side == 0 ? begin : end) = middle + (1 - side);
  }
  // The phase grows no faster than the root of the energy above a flat floor.
  const auto& points = survey_.points();
  double length = 0;
  for (std::size_t i = 0; i + 1 < points.size(); ++i) {
    if (std::min(points[i].potential(), points[i + 1].potential()) <= bounds[0]) {
      length += sqrt(std::max(points[i].b, points[i + 1].b)) * (points[i + 1].x - points[i].x);
    }
  }
  // The rise is taken as a power of the phase between a parabola's 1 and a box's 2, and grows by a limited factor.
  constexpr double rise_power = 1.5, most_growth = 1e3, relative_tolerance = 1e-3;
  constexpr int most_steps = 200, least_rise_ulps = 4;
  const double floor = bounds[0];
  double rise = std::max(square((phase - phases[0]) / length), least_rise_ulps * epsilon<double> * abs(floor));
  for (int step = 0; step < most_steps; ++step) {
    const bool bracketed = floor + rise < bounds[1] && floor + rise > bounds[0];
    const double trial = bracketed ? floor + rise : (bounds[0] + bounds[1]) / 2;
    const double found = phase_at(trial).value;
    if (abs(found - phase) < phase_tolerance + relative_tolerance * phase || trial == bounds[0] || trial == bounds[1])
      return trial;
    bounds[found < phase ? 0 : 1] = trial;
    rise = (trial - floor) * std::min(pow((phase - phases[0]) / (found - phases[0]), rise_power), most_growth);
  }
  return isfinite(bounds[1]) ? bounds[1] : bounds[0];
}

/// Newton's method, for a survey that has changed little since `guess` was right.
double Semiclassics::energy_near(double guess, double phase) const {
  constexpr int most_steps = 4;
  const double top = ceiling();
  for (int step = 0; step < most_steps && guess < top; ++step) {
    const auto [found, slope] = phase_at(guess);
    if (abs(found - phase) < phase_tolerance) return guess;
    if (!(abs(found - phase) < phase / 2)) break;
    guess += (phase - found) / slope;
  }
  return energy_at(phase);
}

std::vector<double> Semiclassics::decay(double energy) const {
  const auto& points = survey_.points();
  const std::size_t count = points.size();
  std::vector<double> decay(count, infinity);
  std::vector<double> step(count);
  double previous = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double k = signed_wavenumber(points[i], energy);
    const double rate = decay_share_ * std::max(-k, 0.0);
    if (k > 0) decay[i] = 0;
    if (i > 0) step[i] = (rate + previous) / 2 * (points[i].x - points[i - 1].x);
    previous = rate;
  }
  if (attracts(ends_[0])) decay.front() = 0;
  if (attracts(ends_[1])) decay.back() = 0;
  for (const auto& term : survey_.terms()) {
    if (term.stands_for_delta) decay[std::min(survey_.index_at(term.centre), count - 1)] = 0;
  }
  for (int round = 0; round < (survey_.periodic() ? 2 : 1); ++round) {
    if (round > 0) decay.front() = decay.back() = std::min(decay.front(), decay.back());
    for (std::size_t i = 1; i < count; ++i) decay[i] = std::min(decay[i], decay[i - 1] + step[i]);
    for (std::size_t i = count - 1; i > 0; --i) decay[i - 1] = std::min(decay[i - 1], decay[i] + step[i]);
  }
  return decay;
}

/// How far from the origin the search for unmarked wells goes.
double Semiclassics::search_radius(double energy) const {
  // In distances of the wells that could hold a level, and of the first maximum, which stands for the period.
  constexpr int well_distances = 16, periods = 300;
  // A well could hold a level from this phase on, in radians, or from this part of the largest phase.
  constexpr double binding_phase = 0.5;
  constexpr int phase_divisor = 4;
  // A maximum rises by this many times the noise.
  constexpr int least_signal_to_noise = 100;
  if (isfinite(survey_.end(1) - survey_.end(0))) return infinity;
  const auto& points = survey_.points();
  std::vector<std::array<double, 2>> wells;  // The phase and the distance of each.
  double first_maximum = infinity;
  double phase = 0;
  for (std::size_t i = 1; i + 1 < points.size(); ++i) {
    const double rise = points[i].a - std::max(points[i - 1].a, points[i + 1].a);
    if (rise > least_signal_to_noise * points[i].noise)
      first_maximum = std::min(first_maximum, std::max(abs(points[i - 1].x), abs(points[i + 1].x)));
    const double k = real_wavenumber(points[i], energy);
    phase = k > 0 ? phase + k * (points[i + 1].x - points[i - 1].x) / 2 : 0;
    if (k > 0) wells.push_back({phase, abs(points[i].x)});
  }
  const double strong = wells.empty() ? 0 : std::min(binding_phase, std::ranges::max(wells)[0] / phase_divisor);
  double reach = isfinite(first_maximum) ? periods * first_maximum : 0;
  for (const auto& [well_phase, distance] : wells)
    reach = well_phase >= strong ? std::max(reach, well_distances * distance) : reach;
  return reach;
}

/// Between its samples the potential may sink by twice its scatter about a smooth curve.
bool Semiclassics::may_hide_well(std::size_t cell, double energy, double radius) const {
  const auto& points = survey_.points();
  if (points[cell + 1].x < -radius || points[cell].x > radius) return false;
  const auto excess = [&](std::size_t i) { return -points[i].wavenumber_squared(energy); };
  const auto gap = [&](std::size_t i) { return points[i + 1].x - points[i].x; };
  // The slope itself would overflow beside a hard core.
  const auto rise = [&](std::size_t i, double over) { return (excess(i + 1) - excess(i)) * (over / gap(i)); };
  // The scatter is taken at the cell's two points and at so many more on either side.
  constexpr std::size_t beside = 2;
  double scatter = 0;
  for (auto i = std::max(cell, beside + 1) - beside; i <= cell + 1 + beside && i + 1 < points.size(); ++i) {
    const double spacing = std::min({gap(i), gap(i - 1), gap(cell)});
    scatter = std::max(scatter, abs(rise(i, spacing) - rise(i - 1, spacing)));
  }
  return (scatter - std::min(excess(cell), excess(cell + 1)) / 2) * 2 * square(gap(cell)) > binding_strength;
}

bool Semiclassics::refine(double energy, double deepest) {
  // An interval below this share of |x| is not divided.
  constexpr double narrowest_share = 1e-13;
  // The most k·h and Δk·h of an interval, in radians. Both grow by as much again with each `relaxing_decay`.
  constexpr int most_phase = 3, relaxing_decay = 4;
  constexpr double most_phase_change = 0.5;
  // A safety factor on the number of pieces, and its limits where k is real, where it is not, and in the search.
  constexpr double safety = 1.3, most_allowed_pieces = 64.0, most_forbidden_pieces = 8.0;
  constexpr int search_pieces = 4;
  // In steps. Uneven steps cannot keep time with a periodic potential.
  constexpr double even_offset = 0.0729, odd_offset = -0.0618;
  const auto& points = survey_.points();
  const auto decays = decay(energy);
  const double radius = searching_ ? search_radius(energy) : 0;
  std::vector<double> x;
  std::vector<double> reach;
  auto anchor = survey_.anchors().begin();
  double next_anchor = to_double(anchor->position);
  double right = signed_wavenumber(points[0], energy);
  for (std::size_t i = 0; i + 1 < points.size(); ++i) {
    const double left = std::exchange(right, signed_wavenumber(points[i + 1], energy));
    const double width = points[i + 1].x - points[i].x;
    while (next_anchor < points[i].x)
      next_anchor = ++anchor == survey_.anchors().end() ? infinity : to_double(anchor->position);
    if (next_anchor <= points[i + 1].x || width < narrowest_share * abs(points[i].x)) continue;

    double pieces = 0;
    if (const double depth = std::min(decays[i], decays[i + 1]); depth < deepest) {
      const double allowance = 1 + depth / relaxing_decay;
      const double phase = (abs(left) + abs(right)) / 2 * width / (most_phase * allowance);
      pieces = std::max(phase, sqrt(abs(left - right) * width / (most_phase_change * allowance)));
      if (pieces > 1)
        pieces = std::min(safety * pieces, left > 0 && right > 0 ? most_allowed_pieces : most_forbidden_pieces);
    }
    const bool undivided_barrier = pieces <= 1 && left < 0 && right < 0;
    if (searching_ && undivided_barrier && !exhausted_ && may_hide_well(i, energy, radius)) {
      pieces = search_pieces;
      exhausted_ = (searched_ += search_pieces - 1) > most_search_points;
    }
    const int count = pieces > 1 ? static_cast<int>(std::ceil(pieces)) : 0;
    for (int k = 1; k < count; ++k) {
      x.push_back(points[i].x + width * (k + (k % 2 == 0 ? even_offset : odd_offset)) / count);
      reach.push_back(width / count);
    }
  }
  if (!x.empty()) survey_.add_points(x, reach);
  return !x.empty();
}

void Semiclassics::settle_at(double energy, double deepest) {
  while (refine(energy, deepest)) {
  }
}

double Semiclassics::settle(double phase, double deepest) {
  constexpr int most_rounds = 300;
  double energy = energy_at(phase);
  for (int round = 0; round < most_rounds; ++round) {
    if (!refine(energy, deepest)) return energy;
    energy = energy_near(energy, phase);
  }
  exhausted_ = true;
  return energy;
}

}  // namespace ketgrid::detail
