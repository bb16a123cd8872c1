#pragma once

#include <cstddef>

namespace ketgrid::detail {

/// Overwrites `rhs` with A⁻¹·rhs and the lower triangle of `matrix` with its Cholesky factor. Returns false if A is
/// not positive definite.
bool solve_positive_definite(std::ptrdiff_t n, double* matrix, double* rhs);

/// The singular values of a `rows` × n matrix, rows ≥ n, in decreasing order, and its right singular vectors as the
/// rows of an n × n matrix. Destroys `matrix`.
void right_singular_pairs(std::ptrdiff_t rows, std::ptrdiff_t n, double* matrix, double* values, double* vectors);

/// The eigenvalues and right eigenvectors of a real n × n matrix, which it destroys. A complex pair takes two columns
/// of `vectors`: the real and the imaginary part of the first of the two.
void real_eigenpairs(std::ptrdiff_t n, double* matrix, double* real_parts, double* imaginary_parts, double* vectors);

}  // namespace ketgrid::detail
