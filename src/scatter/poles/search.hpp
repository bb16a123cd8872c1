#pragma once

#include <optional>
#include <string>
#include <vector>

#include "scatter/poles/census.hpp"

namespace ketgrid::detail::waves {

struct PoleSearch {
  /// Among them are the ones that were asked for, if there are so many.
  std::vector<Cluster> clusters{};

  double scale = 0;  ///< An energy that is typical of the potential.
  double depth = 0;  ///< No pole with a smaller −Im E is missing.
  /// Why no deeper ones were counted, if that was needed.
  std::string obstacle{};
  std::vector<std::array<double, 2>> blind_strips{};  ///< As for a `Census`.
};

/// Counts in ever larger rectangles, until they hold the `wanted` narrowest poles above the lowest threshold, or those
/// nearest to `near`. Throws IllPosedError if none is the narrowest, and ResourceError if nothing can be counted.
PoleSearch search_poles(const WaveEquation& equation, const Contours& contours, std::int64_t wanted,
                        std::optional<Complex> near, const Control& control);

}  // namespace ketgrid::detail::waves
