#pragma once

#include <vector>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// The two are written alike.
bool has_same_form(const Formula& a, const Formula& b);

/// The terms of a sum, each with its sign and its constant factor.
std::vector<Formula> summands(const Formula& formula);

/// The formula with like factors and like terms gathered, and with those products of sums multiplied out from which a
/// term then cancels. Every other term stays as it was written.
Formula collected(const Formula& formula);

}  // namespace ketgrid::detail
