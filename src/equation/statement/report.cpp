#include "equation/statement/report.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "problem/stored_wavefunctions.hpp"

namespace ketgrid::detail::general {
namespace {

/// Sorts by key `level`, and each run of ties by the keys after it.
void rank_run(std::span<std::size_t> run, std::span<const Sample> samples, const std::optional<Complex>& near,
              int level) {
  const auto key = [&](std::size_t k) {
    const Complex z = samples[k].value;
    return level == 0 ? rank_key(z, near) : level == 1 ? abs(z.imag()) : level == 2 ? z.imag() : z.real();
  };
  std::ranges::sort(run, {}, key);
  const auto slack = [&](std::size_t k) { return 1e-9 * abs(samples[k].value) + 4 * samples[k].rounding; };
  for (std::size_t first = 0, k = 1; level < 3 && k <= run.size(); ++k) {
    if (k < run.size() && key(run[k]) - key(run[k - 1]) <= std::max(slack(run[k]), slack(run[k - 1]))) continue;
    if (k - first > 1) rank_run(run.subspan(first, k - first), samples, near, level + 1);
    first = k;
  }
}

}  // namespace

double rank_key(Complex value, const std::optional<Complex>& near) { return near ? abs(value - *near) : value.real(); }

std::vector<std::size_t> ranking(std::span<const Sample> samples, const std::optional<Complex>& near) {
  std::vector<std::size_t> order(samples.size());
  std::iota(order.begin(), order.end(), 0);
  rank_run(order, samples, near, 0);
  return order;
}

std::vector<Level> to_levels(std::span<const Sample> samples, bool real) {
  real = real && std::ranges::all_of(samples, [](const Sample& sample) {
           return abs(sample.value.imag()) <= 2 * (sample.rounding + sample.hidden);
         });
  std::vector<Level> levels;
  for (const auto& [value, rounding, hidden] : samples) {
    levels.push_back({value.real(), real ? std::nullopt : std::optional(value.imag()), rounding, hidden});
  }
  return levels;
}

bool rounding_dominates(std::span<const Level> levels, std::span<const Evidence> evidence) {
  bool missed = false;
  for (std::size_t k = 0; k < levels.size(); ++k) {
    if (evidence[k].error <= evidence[k].allowed) continue;
    if (!(evidence[k].error <= 3 * levels[k].rounding) || levels[k].rounding < evidence[k].allowed) return false;
    missed = true;
  }
  return missed;
}

std::shared_ptr<const Wavefunctions> stored_functions(std::vector<Expansion> expansions) {
  return std::make_shared<const StoredWavefunctions>(std::move(expansions));
}

}  // namespace ketgrid::detail::general
