#pragma once

#include <functional>
#include <vector>

#include "levels/components/blocks.hpp"
#include "levels/separated/part_spectrum.hpp"
#include "refine/loop.hpp"

namespace ketgrid::detail::space {

/// The levels of a solve as those of a part.
PartSpectrum as_part(const Estimate& estimate);

/// Merges the levels of blocks, up to the lowest threshold of any. Blocks that are alike share one solve.
class BlockMerger {
 public:
  /// It gives the threshold if it has fewer levels than were asked for.
  using Solver = std::function<PartSpectrum(const Block&, std::optional<std::int64_t> count)>;
  /// Turns the labels, weights and state of a block's level into those of the whole problem.
  using Placer = std::function<void(const Block&, PartLevel&)>;

  BlockMerger(const PartRequest& request, Solver solver) : request_(request), solver_(std::move(solver)) {}

  /// Returns whether any of their levels is wanted.
  bool add(std::vector<Block> blocks, const Placer& placer);
  /// The highest level wanted, or the threshold if there are too few.
  [[nodiscard]] Quad cut() const { return cut_with({}, {}); }
  /// Throws IllPosedError if there is no level.
  PartSpectrum finish();

  PartSpectrum merged;

 private:
  [[nodiscard]] Quad cut_with(const PartSpectrum& more, std::span<const double> shifts) const;
  PartSpectrum solve_alike(const Block& block, std::span<const double> shifts);

  const PartRequest& request_;
  Solver solver_;
  std::int64_t last_needed_ = 0;  ///< Of the levels of the last solve.
};

}  // namespace ketgrid::detail::space
