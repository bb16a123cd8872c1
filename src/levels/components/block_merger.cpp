#include "levels/components/block_merger.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "ketgrid/errors.hpp"

namespace ketgrid::detail::space {

PartSpectrum as_part(const Estimate& estimate) {
  const auto& [solved, evidence, failure] = estimate;
  PartSpectrum spectrum{.unknowns = solved.unknowns, .checked = solved.checked, .failure = failure};
  for (std::size_t k = 0; k < solved.levels.size(); ++k) {
    const Level& level = solved.levels[k];
    spectrum.levels.push_back({level.value, evidence[k].error, level.labels,
                               [states = solved.wavefunctions, k] { return states->expansion(k); }, level.weights});
  }
  return spectrum;
}

Quad BlockMerger::cut_with(const PartSpectrum& more, std::span<const double> shifts) const {
  std::vector<Quad> values;
  for (const auto& level : merged.levels) values.push_back(level.value);
  for (const double shift : shifts) {
    for (const auto& level : more.levels) values.push_back(level.value + shift);
  }
  if (!request_.count || std::ssize(values) < *request_.count) return merged.threshold;
  std::nth_element(values.begin(), values.begin() + (*request_.count - 1), values.end());
  return std::min<Quad>(values[*request_.count - 1], merged.threshold);
}

/// The number of levels grows until the last is above what is wanted.
PartSpectrum BlockMerger::solve_alike(const Block& block, std::span<const double> shifts) {
  constexpr std::int64_t growth = 3;
  constexpr std::int64_t spare_parts = 4;  // Among copies that are split, the lowest has more than its share.
  if (!request_.count) return solver_(block, {});
  const auto [least, most] = std::ranges::minmax(shifts);
  const std::int64_t all = *request_.count, share = (all - 1) / std::ssize(shifts) + 1;
  const std::int64_t guess =
      last_needed_ > 0 ? std::min(last_needed_, share) : share + (least < most ? share / spare_parts + 1 : 0);
  for (std::int64_t count = std::min(guess, all);; count = std::min(growth * count, all)) {
    auto spectrum = solver_(block, count);
    const Quad cut = cut_with(spectrum, shifts);
    if (std::ssize(spectrum.levels) == count && count < all && spectrum.levels.back().value + least < cut) continue;
    last_needed_ = 1 + std::ranges::count_if(spectrum.levels, [&, least = least](const PartLevel& level) {
                     return level.value + least < cut;
                   });
    return spectrum;
  }
}

bool BlockMerger::add(std::vector<Block> blocks, const Placer& placer) {
  // A shift upward costs the lowest levels no digits.
  std::ranges::stable_sort(blocks, {}, &Block::constant);
  bool any = false;
  std::vector<bool> done(blocks.size());
  for (std::size_t first = 0; first < blocks.size(); ++first) {
    if (done[first]) continue;
    std::vector<const Block*> alike;
    std::vector<double> shifts;
    for (std::size_t k = first; k < blocks.size(); ++k) {
      if (done[k] || !blocks[first].is_like(blocks[k])) continue;
      done[k] = true;
      alike.push_back(&blocks[k]);
      shifts.push_back(blocks[k].constant - blocks[first].constant);
    }
    const auto spectrum = solve_alike(blocks[first], shifts);
    merged.account_for(spectrum);
    merged.threshold = std::min(merged.threshold, spectrum.threshold + std::ranges::min(shifts));
    const Quad highest = cut_with(spectrum, shifts), before = cut();
    for (std::size_t k = 0; k < alike.size(); ++k) {
      const Block& block = *alike[k];
      for (PartLevel level : spectrum.levels) {
        // The terms of a level are about as large as its height above the constant, and above the lowest level.
        const double terms =
            to_double(abs(level.value - blocks[first].constant) + level.value - spectrum.levels[0].value);
        level.error += block.constant_rounding + blocks[first].constant_rounding + block.relative_rounding * terms;
        level.value += shifts[k];
        if (level.value > highest || !(level.value < before)) break;
        placer(block, level);
        merged.levels.push_back(std::move(level));
        any = true;
      }
    }
    std::ranges::stable_sort(merged.levels, {}, &PartLevel::value);
    std::erase_if(merged.levels, [&](const PartLevel& level) { return level.value >= merged.threshold; });
    merged.levels.resize(std::min(std::ssize(merged.levels), request_.count.value_or(std::ssize(merged.levels))));
  }
  return any;
}

PartSpectrum BlockMerger::finish() {
  if (merged.levels.empty())
    throw IllPosedError(fmt::format("there is no bound state below the lowest continuum, which begins at {:.10g}",
                                    merged.threshold + 0.0));
  return std::move(merged);
}

}  // namespace ketgrid::detail::space
