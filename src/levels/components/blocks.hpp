#pragma once

#include <map>
#include <utility>
#include <vector>

#include "formula/matrix_formula.hpp"
#include "problem/form.hpp"

namespace ketgrid::detail::space {

/// A Hermitian operator as Σ ∂†·f·∂ ⊗ M: the coefficients of each pair of derivatives.
using ShapedOperator = std::map<std::pair<int, int>, MatrixFormula>;

/// Adds term ⊗ matrix, for a matrix of this size.
void add_shaped(ShapedOperator& sum, const Term& term, const MatrixFormula::Entries& matrix, int size);

/// A subspace that the operator leaves to itself.
struct Block {
  struct Part {
    Term shape;
    MatrixFormula::Entries entries;
  };

  std::vector<int> members{};
  /// If set, the block is this one combination of the members. Otherwise each is a channel of it.
  std::vector<Complex> mixture{};
  std::vector<Part> parts{};
  double constant = 0;  ///< What a block of one channel adds to its parts.
  /// Finding the mixture rounds the constant by this much, and the parts by this share.
  double constant_rounding = 0;
  double relative_rounding = 0;

  [[nodiscard]] int channels() const { return mixture.empty() ? static_cast<int>(members.size()) : 1; }
  [[nodiscard]] OperatorMatrix hamiltonian() const;
  /// The same operator to rounding, but for the constant.
  [[nodiscard]] bool is_like(const Block& other) const;
};

/// The sets of components that nothing joins. Where the matrices of such a set commute, their common eigenvectors take
/// its place. Those are eigenvectors of `conserved` too.
std::vector<Block> blocks_of(const ShapedOperator& hamiltonian, int size, const MatrixFormula::Entries& conserved = {});

/// The lowest and the highest eigenvalue of the Hermitian part of a sparse matrix.
std::pair<double, double> eigenvalue_range(const MatrixFormula::Entries& matrix, int size);

}  // namespace ketgrid::detail::space
