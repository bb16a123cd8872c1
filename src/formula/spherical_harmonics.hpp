#pragma once

#include "formula/formula.hpp"

// As products over their zeros, which lose no digits at a high degree.

namespace ketgrid::detail {

inline constexpr int max_harmonic_degree = 100;

/// P_l(x).
Formula legendre_polynomial(int l, const Formula& x);

/// Y_l^m, of norm 1 and with Condon and Shortley's phase. |m| ≤ l.
Formula spherical_harmonic(int l, int m, const Formula& theta, const Formula& phi);

}  // namespace ketgrid::detail
