#include "refine/loop.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace ketgrid::detail {
namespace {

/// A neighbour's change, or the energy in the coarser resolution's highest modes, counts as one part in so many.
constexpr double chance_parts = 100;
/// Steps that shrink more slowly are summed as if by this ratio, which makes the error 18 times the last.
constexpr double slowest_ratio = 0.9;
/// Without a known rate the error is at least one part in so many of the step before, up to so many times the last.
constexpr double earlier_step_parts = 20;
constexpr double most_times_last_step = 30;
constexpr std::size_t most_resolutions = 60;
/// Two resolutions agree on a spacing if they are within this factor. It is often only a bound on the true one.
constexpr double spacing_agreement = 8;

double level_distance(const Level& a, const Level& b) {
  const double real = abs(to_double(a.value - b.value));
  return a.imaginary || b.imaginary ? std::hypot(real, a.imaginary.value_or(0) - b.imaginary.value_or(0)) : real;
}

/// How far each level moved; infinite for a level that the coarser resolution lacks.
std::vector<double> level_changes(const Approximation& coarse, const Approximation& fine) {
  std::vector<double> changes(fine.levels.size(), infinity);
  for (std::size_t k = 0; k < std::min(changes.size(), coarse.levels.size()); ++k) {
    changes[k] = level_distance(coarse.levels[k], fine.levels[k]);
  }
  // A solution's error is one figure, and a single sample can agree by chance.
  if (fine.solution_scale && !changes.empty()) std::ranges::fill(changes, std::ranges::max(changes));
  return changes;
}

/// A level's two values can agree by chance. That shows when the coarser one had far more in its highest modes, which
/// is a sum of squares, or when a neighbour moved far more. This is a share of either. A neighbour counts less for
/// a level that is smaller in its terms, as its rounding tells.
double chance_agreement(const std::vector<Level>& coarse, const std::vector<Level>& levels,
                        const std::vector<double>& changes, std::size_t k) {
  double largest = k < coarse.size() ? coarse[k].in_top_modes : 0;
  for (const auto j : {k - 1, k + 1}) {
    if (levels[k].scale || j >= levels.size() || !isfinite(changes[j]) || !(levels[j].rounding > 0)) continue;
    largest = std::max(largest, changes[j] * std::min(1.0, levels[k].rounding / levels[j].rounding));
  }
  return largest / chance_parts;
}

/// The error that remains after a step of size `change`. If steps shrink by the ratio q, the rest sum to
/// change·q/(1 − q); that is doubled because q drifts upward when convergence is algebraic.
double remaining_error(double change, double previous_change, double noise, bool spectral) {
  if (!isfinite(previous_change)) return spectral || change <= noise ? change : infinity;
  if (change <= noise) return change;
  const double ratio = std::min(change / previous_change, slowest_ratio);
  const double tail = change * std::max(1.0, 2 * ratio / (1 - ratio));
  // Without a known rate, a step far smaller than the one before may be an error that changed sign.
  return spectral ? tail
                  : std::max(tail, std::min(previous_change / earlier_step_parts, most_times_last_step * change));
}

/// Sets what the tolerance allows: its share of max(|E|, distance to the nearest different level). The distance to a
/// level that is not returned has no error of its own, so it must bear out that of the resolution before.
void set_allowed(const Approximation& approximation, double earlier_spacing, double tolerance,
                 std::vector<Evidence>& evidence) {
  const auto& levels = approximation.levels;
  const auto count = std::ssize(levels);
  std::vector<double> steps(count);
  for (std::ptrdiff_t k = 1; k < count; ++k) steps[k] = level_distance(levels[k - 1], levels[k]);
  for (std::ptrdiff_t k = 0; k < count; ++k) {
    if (const auto scale = levels[k].scale ? levels[k].scale : approximation.solution_scale) {
      evidence[k].allowed = tolerance * *scale;
      continue;
    }
    const auto uncertainty = [&](std::ptrdiff_t j) {
      return isfinite(evidence[j].error) ? evidence[j].error : levels[j].rounding + levels[j].hidden;
    };
    double gap = infinity;
    for (const int direction : {-1, 1}) {
      for (auto j = k + direction; j >= 0 && j < count; j += direction) {
        const double distance = j == k + direction ? steps[std::max(j, k)] : level_distance(levels[j], levels[k]);
        if (distance <= 2 * (uncertainty(j) + uncertainty(k))) continue;
        gap = std::min(gap, distance);
        if (!levels[k].imaginary) break;  // Real levels are in order.
      }
    }
    const double size = std::hypot(to_double(levels[k].value), levels[k].imaginary.value_or(0));
    if (!isfinite(gap)) {
      const auto [least, largest] = std::minmax(approximation.spacing, earlier_spacing);
      const bool has_digits = evidence[k].error < size;
      gap = isfinite(least) && (has_digits || largest <= spacing_agreement * least) ? least : 0;
    }
    evidence[k].allowed = tolerance * std::max(size, gap);
  }
}

/// The largest ratio of an error to what is allowed. A NaN counts as infinite.
double shortfall(const std::vector<Evidence>& evidence) {
  double worst = 0;
  for (const auto& [error, allowed] : evidence) {
    if (error != 0) worst = isnan(error / allowed) ? infinity : std::max(worst, error / allowed);
  }
  return worst;
}

/// A level that is missing at E would make level k lie anywhere between E and where it was found.
Estimate allowing_for_missing_levels(Estimate estimate) {
  const auto& approximation = estimate.approximation;
  for (std::size_t k = 0; k < approximation.levels.size(); ++k) {
    double& error = estimate.evidence[k].error;
    if (isnan(error)) error = infinity;
    error = std::max(error, to_double(approximation.levels[k].value) - approximation.missing_above);
  }
  return estimate;
}

/// Whether two resolutions contradict each other. Where the later one has not the smaller error, nothing says which of
/// them is right, and its error must reach both.
bool reconcile(const Estimate& earlier, Estimate& later, const std::vector<double>& changes) {
  bool contradict = false;
  for (std::size_t k = 0; k < changes.size(); ++k) {
    const double earlier_error = earlier.evidence[k].error;
    auto& [error, allowed] = later.evidence[k];
    if (!(changes[k] > earlier_error + error)) continue;
    contradict = true;
    if (error > allowed && error >= earlier_error) error = changes[k] + earlier_error;
  }
  return contradict;
}

/// The earlier of two resolutions is the better one if it has as many levels with smaller errors, and the later one,
/// which may have seen more, bears those errors out.
Estimate better_of(Estimate earlier, Estimate later) {
  later = allowing_for_missing_levels(std::move(later));
  if (earlier.evidence.size() < later.evidence.size() || earlier.evidence.empty()) return later;
  const auto changes = level_changes(earlier.approximation, later.approximation);
  if (reconcile(earlier, later, changes)) return later;
  double earlier_worst = 0;
  double later_worst = earlier.evidence.size() > changes.size() ? infinity : 0;
  for (std::size_t k = 0; k < changes.size(); ++k) {
    const double earlier_error = earlier.evidence[k].error, later_error = later.evidence[k].error;
    const double scale = std::max(earlier.evidence[k].allowed, later.evidence[k].allowed);
    earlier_worst = std::max(earlier_worst, earlier_error / scale);
    later_worst = std::max(later_worst, later_error / scale);
  }
  // Levels that a resolution gives up, without a doubt, were not bound.
  if (earlier.evidence.size() > changes.size() && later.approximation.doubt.empty()) return later;
  if (!(earlier_worst < later_worst)) return later;
  earlier.approximation.checked = earlier.approximation.checked && later.approximation.checked;
  earlier.approximation.missing_above = later.approximation.missing_above;
  return allowing_for_missing_levels(std::move(earlier));
}

/// The errors of `next`, whose levels moved by `changes` from those of `last`, and by `previous_changes` before that.
std::vector<Evidence> assess(const Approximation& last, const Approximation& next, const std::vector<double>& changes,
                             const std::vector<double>& previous_changes, double tolerance) {
  std::vector<Evidence> evidence(changes.size());
  for (std::size_t k = 0; k < changes.size(); ++k) {
    const auto& level = next.levels[k];
    const double earlier_rounding = isfinite(changes[k]) ? last.levels[k].rounding : 0;
    const double noise = level.rounding + earlier_rounding + level.hidden;
    // A change shows nothing below the rounding of either resolution.
    const double own = std::max(level.rounding, earlier_rounding) + level.hidden;
    const double remaining = remaining_error(changes[k], previous_changes[k], noise, next.spectral);
    evidence[k].error =
        std::max({remaining, level.in_top_modes, chance_agreement(last.levels, next.levels, changes, k)}) + own;
  }
  set_allowed(next, last.levels.empty() ? next.spacing : last.spacing, tolerance, evidence);
  return evidence;
}

std::string describe_resolution(const Estimate& estimate) {
  const auto& [approximation, evidence, failure] = estimate;
  auto text = fmt::format("{} unknowns{}", approximation.unknowns, approximation.quad ? " in quad precision" : "");
  const auto worst = std::ranges::max_element(evidence, {}, [](const Evidence& level) { return shortfall({level}); });
  if (worst == evidence.end()) {
    text += ", no level yet";
  } else if (!isfinite(worst->error)) {
    text += ", errors not yet known";
  } else {
    text += fmt::format(", largest error {:.1e} where {:.1e} is allowed", worst->error, worst->allowed);
    if (!approximation.solution_scale)
      text += fmt::format(", at {:.6g}", to_double(approximation.levels[worst - evidence.begin()].value) + 0.0);
  }
  return approximation.doubt.empty() ? text : fmt::format("{}; {}", text, approximation.doubt);
}

}  // namespace

Estimate refine_to_tolerance(Discretisation& discretisation, double tolerance, const Control& control) {
  Estimate latest;
  Estimate best;
  const auto give_up = [&](std::string reason) {
    control.explain("stopped", reason);
    best.failure = std::move(reason);
    return std::move(best);
  };
  std::vector<double> previous_changes;
  for (std::size_t step = 1; step <= most_resolutions; ++step) {
    Approximation next;
    try {
      control.check_interrupt();
      next = discretisation.solve();
    } catch (const Error& error) {
      const bool stopped =
          dynamic_cast<const Interrupted*>(&error) != nullptr || dynamic_cast<const ResourceError*>(&error) != nullptr;
      if (!stopped || best.evidence.empty()) throw;
      return give_up(error.what());
    }

    auto changes = level_changes(latest.approximation, next);
    const bool same_count = latest.approximation.levels.size() == next.levels.size();
    previous_changes.resize(changes.size(), infinity);
    latest.evidence = assess(latest.approximation, next, changes, previous_changes, tolerance);
    latest.approximation = std::move(next);
    previous_changes = std::move(changes);

    const double worst = shortfall(latest.evidence);
    const auto& doubt = latest.approximation.doubt;
    control.report({.step = step, .unknowns = latest.approximation.unknowns, .shortfall = worst});
    if (control.explains()) control.explain(fmt::format("resolution {}", step), describe_resolution(latest));
    if (worst <= 1 && same_count && doubt.empty()) return latest;
    best = better_of(std::move(best), latest);
    if (auto obstacle = discretisation.refine(latest.evidence)) return give_up(doubt.empty() ? *obstacle : doubt);
  }
  return give_up(fmt::format("{} resolutions were not enough", most_resolutions));
}

Estimate estimate_against(Approximation fixed, const Estimate& reference, double tolerance) {
  if (fixed.levels.size() > reference.evidence.size()) fixed.levels.resize(reference.evidence.size());
  const auto changes = level_changes(reference.approximation, fixed);
  Estimate estimate{.approximation = std::move(fixed), .failure = reference.failure};
  for (std::size_t k = 0; k < changes.size(); ++k) {
    const double rounding = estimate.approximation.levels[k].rounding;
    estimate.evidence.push_back({.error = changes[k] + reference.evidence[k].error + rounding});
  }
  set_allowed(estimate.approximation, reference.approximation.spacing, tolerance, estimate.evidence);
  if (changes.size() < reference.evidence.size() || shortfall(estimate.evidence) > 1) {
    estimate.failure = "`points` fixes too few nodes; raise it, or leave it out";
  }
  return estimate;
}

}  // namespace ketgrid::detail
