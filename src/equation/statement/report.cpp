#include "equation/statement/report.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace ketgrid::detail::general {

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

}  // namespace ketgrid::detail::general
