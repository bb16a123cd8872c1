#include "solve/refine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace ketgrid::detail {
namespace {

constexpr std::size_t most_resolutions = 60;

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

/// A level's two values can agree by chance, which shows when a neighbour moved far more. This is a hundredth of that
/// move; less for a level that is smaller in its terms, as its rounding tells.
double chance_agreement(const std::vector<Level>& levels, const std::vector<double>& changes, std::size_t k) {
  double largest = 0;
  for (const auto j : {k - 1, k + 1}) {
    if (j >= levels.size() || !isfinite(changes[j]) || !(levels[j].rounding > 0)) continue;
    largest = std::max(largest, changes[j] * std::min(1.0, levels[k].rounding / levels[j].rounding));
  }
  return largest / 100;
}

/// The error that remains after a step of size `change`. If steps shrink by the ratio q, the rest sum to
/// change·q/(1 − q); that is doubled because q drifts upward when convergence is algebraic.
double remaining_error(double change, double previous_change, double noise, bool spectral) {
  if (!isfinite(previous_change)) return spectral || change <= noise ? change : infinity;
  if (change <= noise) return change;
  const double ratio = std::min(change / previous_change, 0.9);
  const double tail = change * std::max(1.0, 2 * ratio / (1 - ratio));
  // Without a known rate, a step far smaller than the one before may be an error that changed sign.
  return spectral ? tail : std::max(tail, std::min(previous_change / 20, 30 * change));
}

/// Sets what the tolerance allows: its share of max(|E|, distance to the nearest different level).
void set_allowed(const Approximation& approximation, double tolerance, std::vector<Evidence>& evidence) {
  const auto& levels = approximation.levels;
  const auto count = std::ssize(levels);
  std::vector<double> steps(count);
  for (std::ptrdiff_t k = 1; k < count; ++k) steps[k] = level_distance(levels[k - 1], levels[k]);
  for (std::ptrdiff_t k = 0; k < count; ++k) {
    if (approximation.solution_scale) {
      evidence[k].allowed = tolerance * *approximation.solution_scale;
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
    if (!isfinite(gap)) gap = approximation.spacing;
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

}  // namespace

Estimate refine_to_tolerance(Discretisation& discretisation, double tolerance, const Control& control) {
  Estimate best;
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
      best.failure = error.what();
      return best;
    }

    const auto changes = level_changes(best.approximation, next);
    const bool same_count = best.approximation.levels.size() == next.levels.size();
    previous_changes.resize(changes.size(), infinity);
    best.evidence.resize(changes.size());
    for (std::size_t k = 0; k < changes.size(); ++k) {
      const auto& level = next.levels[k];
      const double earlier_rounding = isfinite(changes[k]) ? best.approximation.levels[k].rounding : 0;
      const double noise = level.rounding + earlier_rounding + level.hidden;
      // A change shows nothing below the rounding of either resolution.
      const double own = std::max(level.rounding, earlier_rounding) + level.hidden;
      const double remaining = remaining_error(changes[k], previous_changes[k], noise, next.spectral);
      best.evidence[k].error = std::max(remaining, chance_agreement(next.levels, changes, k)) + own;
    }
    previous_changes = changes;
    best.approximation = std::move(next);
    set_allowed(best.approximation, tolerance, best.evidence);

    const double worst = shortfall(best.evidence);
    control.report({.step = step, .unknowns = best.approximation.unknowns, .shortfall = worst});
    if (worst <= 1 && same_count && best.approximation.doubt.empty()) return best;
    if (auto obstacle = discretisation.refine(best.evidence)) {
      best.failure = best.approximation.doubt.empty() ? *obstacle : best.approximation.doubt;
      return best;
    }
  }
  best.failure = fmt::format("{} resolutions were not enough", most_resolutions);
  return best;
}

Estimate estimate_against(Approximation fixed, const Estimate& reference, double tolerance) {
  if (fixed.levels.size() > reference.evidence.size()) fixed.levels.resize(reference.evidence.size());
  const auto changes = level_changes(reference.approximation, fixed);
  Estimate estimate{.approximation = std::move(fixed), .failure = reference.failure};
  for (std::size_t k = 0; k < changes.size(); ++k) {
    const double rounding = estimate.approximation.levels[k].rounding;
    estimate.evidence.push_back({.error = changes[k] + reference.evidence[k].error + rounding});
  }
  set_allowed(estimate.approximation, tolerance, estimate.evidence);
  if (changes.size() < reference.evidence.size() || shortfall(estimate.evidence) > 1) {
    estimate.failure = "`points` fixes too few nodes; raise it, or leave it out";
  }
  return estimate;
}

}  // namespace ketgrid::detail
