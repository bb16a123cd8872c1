#pragma once

#include <array>

namespace ketgrid::detail::space {

enum class Roughness { smooth, kink, pole };

/// A place that the grid must resolve, and the lengths over which a state can change to its left and right.
struct Anchor {
  double position = 0;
  std::array<double, 2> widths{};
  Roughness roughness = Roughness::smooth;
};

}  // namespace ketgrid::detail::space
