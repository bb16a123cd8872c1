#pragma once

#include <vector>

#include "ketgrid/matrix.hpp"

namespace ketgrid::detail {

/// L·D·L† of a Hermitian matrix that need not be positive, with rook pivoting. The lower triangle is read. A pivot that
/// is exactly zero is replaced by a tiny one. For double and std::complex<double>.
template <class Scalar>
class IndefiniteFactors {
 public:
  explicit IndefiniteFactors(Matrix<Scalar> matrix);

  /// The number of negative eigenvalues, which is that of D by Sylvester's law.
  [[nodiscard]] Index negatives() const { return negatives_; }

  /// Overwrites `count` right sides, which begin `stride` entries apart.
  void solve(Scalar* right_sides, Index count, Index stride) const;

 private:
  Matrix<Scalar> factors_;
  std::vector<Scalar> subdiagonal_;
  std::vector<int> pivots_;
  Index negatives_ = 0;
};

}  // namespace ketgrid::detail
