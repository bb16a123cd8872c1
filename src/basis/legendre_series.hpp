#pragma once

#include <span>

#include "core/scalar.hpp"
#include "ketgrid/matrix.hpp"

namespace ketgrid::detail {

/// P₀ … P_{count−1} at the points, one row a point. For double and long double.
template <class Real>
Matrix<Real> legendre_table(const Vector<double>& points, Index count);

/// Takes values at `nodes` in [−1, 1] to the Legendre coefficients of their interpolating polynomial.
Matrix<double> legendre_transform(const Vector<double>& nodes);

/// The largest coefficient of a series, and the larger of its last two: one of them may vanish by symmetry.
struct SeriesSizes {
  double whole = 0;
  double tail = 0;
};

SeriesSizes series_sizes(std::span<const Complex> series);

}  // namespace ketgrid::detail
