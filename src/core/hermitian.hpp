#pragma once

#include <cstddef>

// Eigenproblems of real symmetric and complex Hermitian matrices: n × n, column-major, the lower triangle is read.
// Eigenvalues come in increasing order, and the orthonormal eigenvectors replace the matrix.
// `Scalar` is double or std::complex<double>.

namespace ketgrid::detail {

/// The error of every eigenvalue is a few ε‖A‖. Throws Error if the matrix is not finite.
template <class Scalar>
void hermitian_eigenpairs(std::ptrdiff_t n, Scalar* matrix, double* values, bool with_vectors = true);

/// For a positive definite matrix whose rows differ widely in scale, as on a graded mesh: small eigenvalues keep their
/// relative accuracy. One-sided Jacobi on the Cholesky factor, about ten times slower. Returns false, with the matrix
/// overwritten, if it is not positive definite.
template <class Scalar>
bool graded_eigenpairs(std::ptrdiff_t n, Scalar* matrix, double* values);

}  // namespace ketgrid::detail
