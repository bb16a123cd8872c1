#pragma once

#include <span>
#include <vector>

#include "core/general_lapack.hpp"
#include "core/scalar.hpp"

// The constant Hermitian matrices of a matrix formula.

namespace ketgrid::detail {

/// Relative to the size of a matrix: eigenvalues that differ by less are equal.
inline constexpr double eigenvalue_rounding = 64 * epsilon<double>;

struct SparseEntry {
  int row, column;
  Complex value;
};
using SparseMatrix = std::vector<SparseEntry>;

void add_scaled(ComplexMatrix& sum, double factor, const SparseMatrix& matrix);

/// M = positive − negative, neither of which has a negative eigenvalue.
struct SignedParts {
  SparseMatrix positive{};
  SparseMatrix negative{};
};

SignedParts signed_parts(const SparseMatrix& matrix);

/// It takes a combination of the channels that it couples to zero.
bool has_oblique_null_space(const SparseMatrix& matrix);

/// The matrices in a basis that makes the first of `order` diagonal, the next one within the null space of that, and
/// so on. What is zero there is so exactly, however large its factor.
std::vector<SparseMatrix> in_graded_basis(const std::vector<SparseMatrix>& matrices, Index size,
                                          std::span<const std::size_t> order);

}  // namespace ketgrid::detail
