#pragma once

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// The same function of variable 0, with each sum that a division, root or logarithm magnifies written as the power
/// that it hides: x² − 2x + 1 as (x − 1)², and 1 − cos x as 2·sin²(x/2). Such a sum loses all its digits near its zero,
/// and its enclosures there hold both signs.
Formula with_perfect_powers(const Formula& formula);

}  // namespace ketgrid::detail
