#pragma once

#include <span>
#include <string>

namespace ketgrid::detail {

enum class ColourScale {
  diverging,   ///< −1 is blue, 0 white and 1 red.
  sequential,  ///< 0 is white and 1 dark.
};

/// A PNG file of `values`, in rows of `width` from the bottom up. What is not a number is grey.
std::string colour_map_png(std::span<const double> values, std::size_t width, ColourScale scale);

}  // namespace ketgrid::detail
