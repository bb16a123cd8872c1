#pragma once

#include <Eigen/SparseCore>
#include <functional>
#include <vector>

#include "core/general_lapack.hpp"
#include "core/scalar.hpp"

// The multifrontal LU factorisation of a sparse matrix with a symmetric pattern.

namespace ketgrid::detail {

using ComplexSparse = Eigen::SparseMatrix<Complex>;

/// Unknowns that are eliminated together, after those of its children. No entry joins the subtrees of two children.
struct Front {
  std::vector<int> pivots{};
  std::vector<std::size_t> children{};
  std::vector<int> border{};  ///< The later unknowns that its subtree touches.
};

/// An order of elimination, with children before their parents, and its cost.
struct Dissection {
  /// Finds the borders.
  Dissection(const ComplexSparse& matrix, std::vector<Front> tree);

  std::vector<Front> fronts;
  double operations = 0;
  double bytes = 0;
};

/// The factors of matrix − shift. Rows are exchanged only within a front.
class FrontalLu {
 public:
  /// Keeps a reference to `order`. `checkpoint` is called before each front, and may throw.
  FrontalLu(const ComplexSparse& matrix, Complex shift, const Dissection& order,
            const std::function<void()>& checkpoint);

  [[nodiscard]] ComplexVector solve(ComplexVector side, Transpose op = Transpose::no) const;

 private:
  /// Of the front [[A, B], [C, D]].
  struct Factors {
    /// Overwrites x with op(A)⁻¹x.
    void divide(ComplexVector& x, Transpose op) const;

    ComplexMatrix triangles;  ///< L and U of A.
    std::vector<int> exchanges;
    ComplexMatrix right;  ///< A⁻¹B.
    ComplexMatrix below;  ///< C.
  };

  const std::vector<Front>& fronts_;
  std::vector<Factors> factors_;
};

}  // namespace ketgrid::detail
