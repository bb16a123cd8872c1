#include "equation/statement/report.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "ketgrid/errors.hpp"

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

void refuse_endless_spectrum(const Model& model) {
  if (model.equation.empty())
    throw IllPosedError("the levels are unbounded below, so none is the lowest: pick a part of the spectrum with near");
  if (model.descending)
    throw IllPosedError(
        "the real parts of the eigenvalues are unbounded above, so none is the highest: leave out order, or pick a "
        "part of the spectrum with near");
  throw IllPosedError(
      "the real parts of the eigenvalues are unbounded below, so none is the lowest: check the sign of the terms with "
      "E, ask for the highest with order = \"descending\", or pick a part of the spectrum with near");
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
