#pragma once

#include "core/scalar.hpp"

// Special functions of a real argument, for double and Quad. Outside its domain a function is NaN, and past the range
// of the type it is infinite.

namespace ketgrid::detail {

enum class Bessel { j, y, i, k };

template <class Real>
Real bessel(Bessel kind, const Real& order, const Real& x);

/// e^−x·I(x) or e^x·K(x), for x well above 100 and the square of the order.
template <class Real>
Real scaled_bessel(Bessel kind, const Real& order, const Real& x);

template <class Real>
Real gamma_function(const Real& x);

/// The derivative of log Γ of the order n + 1.
template <class Real>
Real polygamma(int n, const Real& x);

}  // namespace ketgrid::detail
