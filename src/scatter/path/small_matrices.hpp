#pragma once

#include "ketgrid/matrix.hpp"
#include "scatter/path/numbers.hpp"

// The dense algebra of one element: by our own loops while the matrices are small, and by LAPACK beyond.
// Instantiated for double, Quad, Complex and QuadComplex.

namespace ketgrid::detail::waves {

/// product = a·b. It is quickest if a has a whole number of packs in a column.
template <class Scalar>
void multiply_small(const Matrix<Scalar>& a, const Matrix<Scalar>& b, Matrix<Scalar>& product);

template <class Scalar>
Matrix<Scalar> small_product(const Matrix<Scalar>& a, const Matrix<Scalar>& b) {
  Matrix<Scalar> product;
  multiply_small(a, b, product);
  return product;
}

/// system⁻¹·sources.
template <class Scalar>
Matrix<Scalar> small_solution(Matrix<Scalar> system, Matrix<Scalar> sources);

}  // namespace ketgrid::detail::waves
