#include "scatter/path/far_plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "basis/chebyshev_probe.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail::waves {
namespace {

/// From this many radians on, the amplitude of a wave is a smooth function of 1/r.
constexpr double asymptotic_phase = 30;
/// The most radians by which the phase of a wave departs from kr − η log r in a far element.
constexpr double far_phase = 1.5;
/// A wave dies out if its rate of decay is this share of its wavenumber.
constexpr double least_dying_share = 0.05;
/// No more elements than this, over the number of channels, are spent on getting to a better place for the far ones.
constexpr double most_clearing_cells = 300'000;

}  // namespace

FarPlanner::FarPlanner(const Path& path, int side, const Quad& from, const PathGoal& goal)
    : path_(path),
      tail_(path.equation.tail(side)),
      goal_(goal),
      from_(from),
      start_(tail_.setting().direction * to_double(from - tail_.setting().centre)),
      turn_(std::polar(1.0, path.contour[side].value_or(Bend()).angle)) {
  for (const Complex energy : path.band.extremes) {
    auto& row = wavenumbers_.emplace_back();
    for (int j = 0; j < tail_.size(); ++j) {
      const Complex k = row.emplace_back(wavenumber(tail_, j, energy - to_double(tail_.channels()[j].threshold)));
      slowest_ = std::min(slowest_, abs(k));
      fastest_ = std::max(fastest_, abs(k));
      growth_ = std::max(growth_, -(k * turn_).imag());
      all_die_ = all_die_ && (k * turn_).imag() > least_dying_share * abs(k);
      softest_ = std::min(softest_, to_double(tail_.channels()[j].stiffness));
    }
  }
  climb();
  // Far elements damp the wave that a feature reflects, so unless the contour does too, they begin beyond the last one.
  constexpr int most_plans = 8;
  for (int attempt = 0; attempt < most_plans; ++attempt) {
    const double known = smooth_from_;
    choose_rung();
    if (!all_die_) make_plan();
    if (smooth_from_ == known) break;
  }
}

/// Samples the rest of the potential on a ladder, until it has vanished. The ladder goes on if the waves are not known
/// there.
void FarPlanner::climb() {
  // In units of the length of the potential: the first rung, the end of the close ones, and the last.
  constexpr double first_offset = 1.0 / 1024, close_offsets = 256, last_offset = 1e45;
  constexpr double close_ratio = 1.15, wide_ratio = 2;
  constexpr int rungs_at_once = 16;
  constexpr double vanished_share = 1e-20;  // Of the accuracy.
  const double length = tail_.setting().length;
  bool vanished = false;
  for (double offset = first_offset * std::min(length, close_offsets / fastest_); offset < last_offset * length;) {
    std::vector<Complex> distances;
    for (int k = 0; k < rungs_at_once; ++k) {
      rungs_.push_back({offset});
      distances.push_back(distance(offset));
      offset *= offset < close_offsets * length ? close_ratio : wide_ratio;
    }
    if (vanished) continue;
    vanished = offset > length;
    for (auto rung = rungs_.end() - rungs_at_once; const auto& rest : tail_.rest(distances)) {
      const double effect = rest.potential / softest_ * pow(rung->offset, 3) / length + rest.stiffness;
      vanished =
          vanished && (effect == 0 || effect * exp(2 * growth_ * rung->offset) < vanished_share * goal_.accuracy);
      rung++->rest = rest;
    }
    if (vanished && tail_.has_known_waves()) break;
  }
  const double charge = abs(to_double(std::ranges::max(tail_.channels(), {}, [](const TailChannel& channel) {
                                        return Quad(abs(channel.charge));
                                      }).charge));
  for (std::size_t j = rungs_.size() - 1; j-- > 0;) {
    for (const auto size : {&Tail::Rest::potential, &Tail::Rest::stiffness, &Tail::Rest::coupling})
      rungs_[j].rest.*size = std::max(rungs_[j].rest.*size, rungs_[j + 1].rest.*size);
  }
  for (std::size_t j = 1; j < rungs_.size(); ++j) {
    const double step = rungs_[j].offset - rungs_[j - 1].offset;
    const double rate =
        fastest_ + sqrt((rungs_[j].rest.potential + charge / abs(distance(rungs_[j].offset))) / softest_);
    rungs_[j].cells = rungs_[j - 1].cells + rate * step / goal_.phase + step / (rungs_[j].offset + length);
  }
}

/// The integral of the rest from a rung on, weighted by the growth of the waves from there.
double FarPlanner::neglected_beyond(std::size_t rung, bool coupling_alone) const {
  double sum = 0;
  for (std::size_t j = rung; j + 1 < rungs_.size(); ++j) {
    const auto& [potential, stiffness, coupling] = rungs_[j].rest;
    const double size = coupling_alone ? coupling : potential + stiffness * softest_ * square(fastest_);
    if (size == 0) break;
    sum +=
        size * (rungs_[j + 1].offset - rungs_[j].offset) * exp(2 * growth_ * (rungs_[j].offset - rungs_[rung].offset));
  }
  return sum;
}

/// A rest changes an amplitude by ∫V/(p·k), and a scattering length by ∫V·r²/p.
std::size_t FarPlanner::first_free_rung(bool coupling_alone) const {
  const double length = tail_.setting().length;
  double effect = 0;
  for (std::size_t j = rungs_.size() - 1; j-- > 0;) {
    const auto& [offset, rest, cells] = rungs_[j];
    const double step = rungs_[j + 1].offset - offset, r = abs(distance(offset));
    const double weight = std::max(1 / slowest_, square(std::min(r, 1 / slowest_)) / length);
    const double size = coupling_alone ? rest.coupling / softest_ * weight
                                       : rest.potential / softest_ * weight + rest.stiffness * (fastest_ + 1 / length);
    if (size > 0) effect += size * step * exp(2 * growth_ * offset);
    // Where the wave grows, so does the rounding on the way, and nothing is gained below that.
    const double rounding = growth_ > 0 ? epsilon<double> * std::expm1(2 * growth_ * offset) : 0;
    if (!(effect <= std::max(goal_.accuracy, rounding)) || isinf(effect)) return j + 1;
  }
  return 0;
}

/// Beyond this distance no open channel is under its barrier, and a closed one dies out within a small part of a far
/// element, whose rule would otherwise let it grow.
double FarPlanner::cleared_distance() const {
  constexpr double turning_margin = 1.2, closed_decay = 200, least_felt_decay = 0.05;
  double cleared = 0;
  const double coupled = abs(distance(rungs_[first_free_rung(true)].offset));
  for (const auto& row : wavenumbers_) {
    for (int j = 0; j < tail_.size(); ++j) {
      const auto& channel = tail_.channels()[j];
      const double k = abs(row[j]), decay = (row[j] * turn_).imag();
      if (decay > least_felt_decay * fastest_ && tail_.size() > 1)
        cleared = std::max(cleared, std::min(closed_decay / decay, coupled));
      if (!goal_.clears_barriers || row[j].imag() != 0) continue;
      const double eta = to_double(channel.charge / channel.stiffness) / (2 * k);
      const double barrier = std::max(0.0, channel.order * (channel.order + 1));
      cleared = std::max(cleared, turning_margin * (eta + sqrt(square(eta) + barrier)) / k);
    }
  }
  return cleared;
}

/// The rate at which the phase of a wave departs from kr − η log r, where the rest of the potential has this size.
double FarPlanner::drift(double potential, double distance) const {
  double largest = 0;
  for (const auto& row : wavenumbers_) {
    for (int j = 0; j < tail_.size(); ++j) {
      const auto& channel = tail_.channels()[j];
      const double k = abs(row[j]), eta = abs(to_double(channel.charge / channel.stiffness)) / (2 * k);
      const double barriers = abs(channel.order * (channel.order + 1)) + eta * (eta + 1);
      const double size = potential / softest_ + barriers / square(distance);
      // At the turning point, where η/kr is 1/2, its higher powers make the rate 4 times that of its square.
      constexpr double turning_ratio = 0.5, turning_factor = 4;
      const double coulomb_factor =
          1 + (turning_factor - 1) / turning_ratio * std::min(eta / (k * distance), turning_ratio);
      largest = std::max(largest, std::min(sqrt(size), coulomb_factor * size / (2 * k)));
    }
  }
  return largest;
}

void FarPlanner::choose_rung() {
  // The work of an element of the path for one energy, and that of a far element for one wave, in units of the work of
  // building the first. So many elements are always spent to reach free waves.
  constexpr double crossing_cost = 0.002, far_cost = 0.7, least_free_cells = 60;
  // A tail that oscillates has no smooth amplitude. It is followed for up to so many elements, and then left out.
  constexpr double most_followed_cells = 100'000;
  const double near_cost = 1 + crossing_cost * path_.band.count;
  const double cleared = std::max(cleared_distance(), smooth_from_), length = tail_.setting().length;
  std::size_t best = 0;
  double least = infinity, far_cells = 1;
  bool best_clears = false;
  for (std::size_t j = rungs_.size() - 1; j-- > 0;) {
    const double r = abs(distance(rungs_[j].offset)), step = rungs_[j + 1].offset - rungs_[j].offset;
    const bool halves = slowest_ * r < asymptotic_phase || r < length;
    far_cells += drift(rungs_[j].rest.potential, r) * step / far_phase + (halves ? 2 * step / r : 0);
    const bool clears = r >= cleared && rungs_[j].cells * tail_.size() <=
                                            std::min(most_clearing_cells, static_cast<double>(goal_.most_cells) / 2);
    const double cost = rungs_[j].cells * near_cost + far_cells * far_cost * path_.band.count;
    if (best_clears && !clears) break;
    if (cost < least || (clears && !best_clears)) std::tie(best, least, best_clears) = std::tuple(j, cost, clears);
  }
  std::size_t free = first_free_rung(false);
  const bool is_followed =
      tail_.oscillates_far() || (isinf(tail_.power()) && rungs_[free].cells <= most_followed_cells && !all_die_);
  if (is_followed) {
    while (free > 0 && rungs_[free].cells > most_followed_cells) --free;
    best = std::max(best, free);
  }
  const bool is_cheap = rungs_[free].cells <= least_free_cells || rungs_[free].cells * near_cost <= least;
  is_free_ = tail_.has_known_waves() && (is_cheap || is_followed);
  chosen_ = is_free_ ? free : best;
}

Quad FarPlanner::edge() const {
  const TailSetting& setting = tail_.setting();
  const double offset = rungs_[chosen_].offset;
  // On the real axis it is the very distance at which the plan starts.
  return turn_ == 1.0 ? setting.centre + setting.direction * distance(offset).real()
                      : from_ + setting.direction * offset;
}

/// Where the rest of the potential is large, it may turn a wave that dies out into one that grows again.
double FarPlanner::dying_from() const {
  constexpr double slight_share = 0.25;  // Of the other energies.
  const int direction = tail_.setting().direction;
  if (turn_ == 1.0 || !all_die_) return direction * infinity;
  const auto is_slight = [&](const Rung& rung) {
    const double r = abs(distance(rung.offset));
    return std::ranges::all_of(tail_.channels(), [&](const TailChannel& channel) {
      const double barrier =
          abs(to_double(channel.charge)) / r + softest_ * channel.order * (channel.order + 1) / square(r);
      return rung.rest.potential <= slight_share * std::max(softest_ * square(slowest_), barrier);
    });
  };
  const auto last = std::find_if_not(rungs_.rbegin(), rungs_.rend(), is_slight);
  return to_double(from_) + direction * (last == rungs_.rend() ? 0 : last->offset);
}

/// Whether every wave, and every beat between two coupled ones, has either run for long or does not count.
bool FarPlanner::is_asymptotic(double distance, const Tail::Rest& rest, bool coupled) const {
  const auto is_settled = [&](double k, double rate) {
    return k * distance >= asymptotic_phase || rate * distance <= goal_.accuracy;
  };
  if (!is_settled(slowest_, drift(rest.potential, distance))) return false;
  const double coupling_rate = rest.coupling / softest_ * std::min(distance, 1 / slowest_);
  for (const auto& row : wavenumbers_) {
    for (std::size_t i = 0; coupled && i < square(row.size()); ++i) {
      const double beat = abs(row[i % row.size()] - row[i / row.size()]);
      if (beat > 0 && !is_settled(beat, coupling_rate)) return false;
    }
  }
  return true;
}

/// For the far element between these two t: the integral of the potential that it does not resolve. Unset if it must
/// be divided.
std::optional<double> FarPlanner::far_cell_error(const FarPlan& plan, double outer, double inner) {
  constexpr double first_share = 1e-5;  // Of the element, in place of t = 0.
  constexpr double tail_ulps = 8, slow_ratio = 0.15, unevenness = 0.137;
  const auto& probe = chebyshev_probe();
  const double origin = abs(plan.start);
  std::vector<double> t;
  std::vector<Complex> distances;
  for (const double node : probe.nodes) {
    t.push_back(std::max(outer + (inner - outer) * (1 + node) / 2, first_share * inner * (outer == 0 ? 1 : 0)));
    distances.push_back(plan.start + turn_ * std::max(1 / t.back() - origin, 0.0));
  }
  const auto rests = tail_.rest(distances);
  if (outer == 0 && !is_asymptotic(abs(distances.back()), rests.back(), plan.coupled)) return {};
  double phase = 0, noise = 0;
  for (int j = 1; j <= test_degree; ++j) {
    const double rate = drift(rests[j].potential, abs(distances[j])) + rests[j].stiffness * fastest_;
    phase += rate * (t[j] - t[j - 1]) / square(t[j]);
  }
  if (!(phase <= far_phase)) return {};

  // ∫V dr = ∫(V/t²) dt, so that is what a polynomial must follow.
  const auto [potential, stiffness, noises] = tail_.at<double>(distances);
  const std::size_t entries = square(tail_.size());
  std::array<std::vector<double>, 2> parts;
  for (int j = 0; j <= test_degree; ++j) {
    Complex mixture;
    for (std::size_t k = 0; k < entries; ++k) {
      const double weight = 1 + unevenness * static_cast<double>(k) / static_cast<double>(entries);
      mixture += weight * (potential[j * entries + k] + square(fastest_) * stiffness[j * entries + k]) / square(t[j]);
    }
    parts[0].push_back(mixture.real());
    parts[1].push_back(mixture.imag());
    noise = std::max(noise, (j > 0 ? noises[j] / square(t[j]) : 0) + tail_ulps * epsilon<double> * abs(mixture));
  }
  double error = 0, lasting = 0;
  for (auto& values : parts) {
    if (outer == 0) {
      // The value at infinity is the one that makes the highest coefficient vanish.
      values[0] = -values[test_degree];
      for (int j = 1; j < test_degree; ++j) values[0] -= (j % 2 == 0 ? 2 : -2) * values[j];
    }
    const auto [earlier, last] = probe.tails(values);
    if (earlier > (outer == 0 ? test_degree : 1) * noise) error += earlier * (inner - outer);
    if (last > test_degree * noise && last > slow_ratio * earlier) lasting += earlier * (inner - outer);
  }
  const double weight = outer == 0 ? 1 / slowest_ : std::min(1 / slowest_, 1 / outer);
  if (error * weight / softest_ <= goal_.accuracy) return lasting;
  // A polynomial follows any power over this ratio of distances.
  constexpr double smooth_ratio = 1.45;
  if (inner < smooth_ratio * outer) smooth_from_ = std::max(smooth_from_, abs(distances[0]));
  return {};
}

FarPlan FarPlanner::plan() {
  if (!plan_) make_plan();
  return plan_.value_or(FarPlan());
}

void FarPlanner::make_plan() {
  constexpr std::size_t dearness = 100;  // Of a far element beside one of the path.
  const std::size_t most_far_cells = goal_.most_cells / dearness;
  constexpr double widest_ratio = 2, least_ratio = 1.0001;
  FarPlan& plan = plan_.emplace(FarPlan{distance(rungs_[chosen_].offset), std::arg(turn_)});
  if (is_free_) {
    plan.neglected = neglected_beyond(chosen_, false);
    return;
  }
  plan.coupled = first_free_rung(true) > chosen_;
  if (!plan.coupled) plan.neglected = neglected_beyond(chosen_, true);
  plan.edges = {1 / abs(plan.start)};
  for (double ratio = widest_ratio; plan.edges.back() > 0;) {
    const double inner = plan.edges.back();
    auto error = ratio == widest_ratio ? far_cell_error(plan, 0, inner) : std::nullopt;
    const double outer = error ? 0 : inner / ratio;
    if (!error) error = far_cell_error(plan, outer, inner);
    if (ratio < least_ratio || plan.edges.size() > most_far_cells) {
      throw ResourceError(
          fmt::format("the waves toward {} cannot be followed at the energy {:.6g}, which is too near a "
                      "threshold for so long a tail",
                      tail_.setting().place, path_.band.centre.real()));
    }
    if (error) plan.edges.push_back(outer);
    plan.neglected += error.value_or(0);
    ratio = error ? std::min(widest_ratio, pow(ratio, 1.25)) : sqrt(ratio);
  }
  std::ranges::reverse(plan.edges);
}

}  // namespace ketgrid::detail::waves
