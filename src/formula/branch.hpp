#pragma once

#include <optional>
#include <span>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// The formula with each comparison, `if`, `abs`, `min` and the like decided as it is at the real `point`, and each
/// table replaced by what it is beyond its rows. That agrees with the formula around the point, and can be continued
/// to complex arguments. Unset if it calls code there, or a table between its rows.
std::optional<Formula> analytic_branch(const Formula& formula, std::span<const double> point);

}  // namespace ketgrid::detail
