#include "levels/nearest.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "levels/potential.hpp"
#include "problem/listed_states.hpp"
#include "refine/ranking.hpp"

namespace ketgrid::detail {
namespace {

/// All levels below the nearest are solved for, so the search gives up at so many.
constexpr std::int64_t most_levels_below_near = 600;

Estimate with_only(const Estimate& all, const std::vector<std::size_t>& chosen) {
  Estimate some{.approximation = all.approximation, .failure = all.failure};
  some.approximation.levels.clear();
  for (const std::size_t k : chosen) {
    some.approximation.levels.push_back(all.approximation.levels[k]);
    some.evidence.push_back(all.evidence[k]);
  }
  some.approximation.wavefunctions =
      listed_states(chosen, [states = all.approximation.wavefunctions](std::size_t k) { return states->expansion(k); });
  return some;
}

}  // namespace

Estimate estimate_nearest(const Model& model, const Control& control) {
  if (!model.states) throw InputError("with near, give the number of states");
  const Complex near = model.near.value_or(0);
  const std::int64_t wanted = model.first + *model.states;
  Model lowest = model;
  lowest.first = 0;
  // The count starts with spare levels, and grows by as many and by one part in so many.
  constexpr std::int64_t spare_levels = 4, growth_parts = 2;
  for (std::int64_t count = wanted + spare_levels;; count += count / growth_parts + spare_levels) {
    lowest.states = count;
    const Estimate all = estimate_potential(lowest, control);
    std::vector<Sample> samples;
    for (const auto& level : all.approximation.levels)
      samples.push_back({{to_double(level.value), level.imaginary.value_or(0)}, all.evidence[samples.size()].error});
    auto chosen = ranking(samples, near);
    if (std::ssize(chosen) <= model.first) throw IllPosedError("there are too few bound states for `first`");
    chosen.resize(std::min<std::size_t>(chosen.size(), wanted));
    const bool passed = samples.back().value.real() > near.real() + rank_key(samples[chosen.back()].value, near);
    const bool exhausted = std::ssize(samples) < count;
    if (!passed && !exhausted && all.failure.empty() && count < most_levels_below_near) continue;
    Estimate nearest = with_only(all, {chosen.begin() + model.first, chosen.end()});
    if (!passed && !exhausted) {
      for (auto& evidence : nearest.evidence) evidence.error = infinity;
      nearest.failure = fmt::format("the search for the nearest ended at the lowest {} levels{}{}", count,
                                    all.failure.empty() ? "" : ", as ", all.failure);
    }
    return nearest;
  }
}

}  // namespace ketgrid::detail
