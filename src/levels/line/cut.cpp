#include <algorithm>

#include "levels/line/ends.hpp"

namespace ketgrid::detail {
namespace {

/// The square of an element's stiffness, and of the energies of its modes, must stay within the range of double.
constexpr double most_decades = 95;

/// A cut at which the pure power is imposed.
struct PowerCut {
  double scale = 0;          ///< The power law holds out to here.
  double nearest_scale = 0;  ///< The same, or the place of a weak well before it.
  double distance = 0;
  double departure = 0;  ///< Of d·u′/u from the exponent.
  double rate = 0;       ///< The error goes like this power of the distance.
};

/// No power law holds past a delta, the nearest of which lies at the distance `reach`.
PowerCut cut_for_pure_power(const End& end, std::array<double, 2> energies, double target, double reach) {
  // A departure is measured if it is this many times its noise. The power law ends where it reaches this, or |ν|.
  constexpr int least_signal_to_noise = 30;
  constexpr double least_large_departure = 0.5;
  // The error goes like at least this power of the distance, and a cut keeps at most this share of a sample's.
  constexpr double least_rate = 0.02, most_error_share = 0.5;
  const auto departure = [&](const End::Sample& sample) {
    const double scale = sample.b * square(sample.distance);
    return std::max(abs(sample.departure - energies[0] * scale), abs(sample.departure - energies[1] * scale));
  };
  const auto& samples = end.samples;
  const auto measured = [&](std::size_t k) { return departure(samples[k]) > least_signal_to_noise * samples[k].noise; };
  const auto slope = [&](std::size_t k) {
    return log(departure(samples[k]) / departure(samples[k - 1])) / log(samples[k].distance / samples[k - 1].distance);
  };
  const double large = std::max(least_large_departure, abs(end.nu));
  std::size_t k = 1;
  while (k + 1 < samples.size() && departure(samples[k]) < large && samples[k + 1].distance < reach) ++k;
  double scale = samples[k].distance;
  if (departure(samples[k]) >= large) {
    scale = std::fmax(scale * pow(large / departure(samples[k]), 1 / slope(k)), samples[k - 1].distance);
    scale = std::min(scale, samples[k].distance);
    if (k > 1) --k;
  }
  const auto is_peak = [&](std::size_t j) {
    return measured(j) && departure(samples[j]) > std::max(target, departure(samples[j + 1]));
  };
  std::size_t peak = 1;
  while (peak < k && !is_peak(peak)) ++peak;
  const double nearest_scale = peak < k ? samples[peak].distance : scale;
  // Within the distance d, it is wrong by the departure on the share (d/scale)^2ν of the state's energy.
  const auto error = [&](std::size_t j) {
    return departure(samples[j]) * pow(samples[j].distance / scale, 2 * end.nu);
  };
  for (std::size_t j = 1; j < k; ++j) {
    if (measured(j) && error(j) > target) k = j;
  }
  const double power = measured(k - 1) ? std::clamp(slope(k), 0.0, 2 - 2 * std::min(end.nu, 0.0))
                                       : std::min(end.singularity.slowest_power, 1.0);
  const double rate = std::max(2 * end.nu + power, least_rate);
  const double distance = samples[k].distance * pow(std::min(target / error(k), most_error_share), 1 / rate);
  return {scale, nearest_scale, distance,
          departure(samples[k]) * pow(distance / samples[k].distance, power) / std::min(rate, 1.0), rate};
}

}  // namespace

Cut place_cut(const Coefficients& coefficients, const End& end, std::array<double, 2> energies, double target) {
  // Shares of |x|. Nearer to the end, quad and double leave only a few digits of the distance.
  constexpr double nearest_in_quad = 1e-29, nearest_in_double = 1e-12;
  // Ratios of distances: how far past the survey's nearest point the pure power is trusted, and each step from there.
  constexpr int extrapolation_ratio = 100, step_ratio = 1000;
  const auto make_cut = [&](double distance, const CutCondition& condition) {
    const Quad stop = end.position + end.inward * distance;
    const Quad spring = coefficients.p.exact(stop) / distance;
    return Cut{stop, spring * condition.constant.real() + end.impedance.value_or(0), spring * condition.weight.real(),
               to_double(spring * (condition.error + square(end.slope * distance)))};
  };
  double reach = infinity;
  for (const auto& delta : coefficients.deltas) reach = std::min(reach, to_double(abs(delta.position - end.position)));
  const auto pure = cut_for_pure_power(end, energies, target, reach);
  const double steepest = std::max({abs(to_double(end.singularity.alpha.real()) - 1), 1.0,
                                    isfinite(end.singularity.weight_power) ? end.singularity.weight_power : 0});
  const double least =
      std::max(pure.nearest_scale * pow(10.0, -most_decades / steepest),
               abs(end.approach.position) * (end.approach.exact ? nearest_in_quad : nearest_in_double));
  double distance = std::max(end.samples.front().distance / extrapolation_ratio, least);
  if (pure.distance >= distance) {
    Cut cut = make_cut(pure.distance, {.constant = end.exponent, .error = pure.departure + end.singularity.error});
    cut.error_slope = to_double(coefficients.w.exact(cut.position) * pure.distance) / std::min(pure.rate, 1.0);
    return cut;
  }

  // Nearer than the survey reaches, the first correction is taken too. Rounding sets a limit to the gain from going on.
  const double energy = std::max(abs(energies[0]), abs(energies[1]));
  const auto condition_at = [&](double d) {
    return condition_at_cut(end.approach, end.singularity, end.exponent, d, energy);
  };
  const auto effect = [&](const CutCondition& condition, double d) {
    return condition.error * pow(Quad(d / pure.scale), 2 * end.nu);
  };
  auto condition = condition_at(distance);
  while (distance > least && effect(condition, distance) > target) {
    const double nearer = std::max(distance / step_ratio, least);
    const auto next = condition_at(nearer);
    if (!(effect(next, nearer) < effect(condition, distance))) break;
    distance = nearer;
    condition = next;
  }
  return make_cut(distance, condition);
}

}  // namespace ketgrid::detail
