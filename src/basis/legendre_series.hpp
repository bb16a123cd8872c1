#pragma once

#include "ketgrid/matrix.hpp"

namespace ketgrid::detail::general {

/// P₀ … P_{count−1} at the points, one row a point. For double and long double.
template <class Real>
Matrix<Real> legendre_table(const Vector<double>& points, Index count);

/// Takes values at `nodes` in [−1, 1] to the Legendre coefficients of their interpolating polynomial.
Matrix<double> legendre_transform(const Vector<double>& nodes);

}  // namespace ketgrid::detail::general
