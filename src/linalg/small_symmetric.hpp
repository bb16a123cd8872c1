#pragma once

#include <span>

namespace ketgrid::detail {

template <class Real>
struct SmallEigenproblem {
  Real* matrix = nullptr;  ///< Its columns are padded(size) long, and become the eigenvectors.
  Real* values = nullptr;  ///< In increasing order.
};

/// Diagonalises symmetric matrices of some tens of rows, by Householder reduction and the QL method, one in each lane.
/// LAPACK has no quad precision, and at this size takes ten times as long. Instantiated for double and Quad.
template <class Real>
void diagonalise_small(int size, std::span<const SmallEigenproblem<Real>> problems);

template <class Real>
void diagonalise_small(int size, Real* matrix, Real* values) {
  const SmallEigenproblem<Real> problem{matrix, values};
  diagonalise_small<Real>(size, {&problem, 1});
}

}  // namespace ketgrid::detail
