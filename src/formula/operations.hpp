#pragma once

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// The value of an operation of one or two operands; one of a single operand ignores `b`. NaN in gives NaN out,
/// also in comparisons, min and max. step(0) is 1/2.
double operate(Op op, double a, double b);
Quad operate(Op op, const Quad& a, const Quad& b);
/// Principal branches. Comparisons, step, min, max, atan2 and the error functions are NaN off the real axis.
Complex operate(Op op, const Complex& a, const Complex& b);

const Quad& euler_number();

}  // namespace ketgrid::detail
