#pragma once

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// The partial derivative of a formula without u or E, wherever it exists: a jump leaves no trace in it.
/// Throws InputError if it would need the derivative of a table or of code.
Formula derivative(const Formula& formula, int variable);

/// Whether the formula has a part that can jump: a comparison, `if`, `step`, `sign` or `atan2`.
bool may_jump(const Formula& formula);

/// Whether the formula has a part that can jump or have a kink, or that cannot be looked into.
bool is_piecewise(const Formula& formula);

bool is_zero(const Formula& formula);

}  // namespace ketgrid::detail
