#pragma once

#include "ketgrid/quad.hpp"

namespace ketgrid::detail {

/// Eigenvalues, increasing, and eigenvectors of a symmetric matrix of some tens of rows, by Householder reduction and
/// the implicit QL method. The columns of `matrix` are padded(size) long, padded with zeros, and become the vectors.
/// LAPACK has no quad precision, and at this size takes several times as long.
void diagonalise_small(int size, double* matrix, double* values);
void diagonalise_small(int size, Quad* matrix, Quad* values);

}  // namespace ketgrid::detail
