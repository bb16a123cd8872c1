#pragma once

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// f/g, without the factors that g has in common with each term of f. Intervals do not know that e^x/e^x is 1.
Formula reduced_quotient(const Formula& f, const Formula& g);

/// f′/f as a sum over the factors of f, which calls no table and no code.
Formula logarithmic_derivative(const Formula& f, int variable);

}  // namespace ketgrid::detail
