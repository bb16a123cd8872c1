#pragma once

#include <array>

#include "core/special_functions.hpp"
#include "formula/formula.hpp"

namespace ketgrid::detail {

/// The value of an operation of one or two operands; one of a single operand ignores `b`. NaN in gives NaN out,
/// also in comparisons, min and max. step(0) is 1/2.
double operate(Op op, double a, double b);
Quad operate(Op op, const Quad& a, const Quad& b);
/// Principal branches. Comparisons, step, min, max, atan2 and the error functions are NaN off the real axis.
Complex operate(Op op, const Complex& a, const Complex& b);

/// Unset for any other operation.
std::optional<Bessel> bessel_kind(Op op);
/// The derivative of a Bessel function is this combination of those of the order below and the order above.
std::array<double, 2> bessel_slope_shares(Op op);

const Quad& euler_number();

}  // namespace ketgrid::detail
