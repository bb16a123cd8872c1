#pragma once

#include "ketgrid/matrix.hpp"

namespace ketgrid::detail {

/// Associated Legendre functions: a row for each θ, a column for each l = |m| … l_max. They are orthonormal in
/// cos θ on [−1, 1] and carry the Condon–Shortley phase, so Yₗᵐ = entry·e^{imφ}/√(2π) for either sign of m.
template <class Real>
Matrix<Real> legendre_functions(int m, int l_max, const Vector<Real>& theta);

/// The n Gauss–Legendre nodes as increasing colatitudes (so cos θ decreases), with their weights in cos θ.
template <class Real>
struct GaussColatitudes {
  Vector<Real> theta;
  Vector<Real> cosine;
  Vector<Real> sine;
  Vector<Real> weights;
};

template <class Real>
GaussColatitudes<Real> gauss_colatitudes(Index n);

/// (j − ½)π/n for j = 1 … n: the Chebyshev nodes as colatitudes.
template <class Real>
Vector<Real> midpoint_colatitudes(Index n);

/// L² for one m on those nodes by the `legendre` scheme, as the symmetric matrix that acts on √weight × value.
/// Its eigenvalues l(l+1) are exact for |m| ≤ l < n. O(n²).
template <class Real>
Matrix<Real> legendre_block(const GaussColatitudes<Real>& nodes, int m);

}  // namespace ketgrid::detail
