#pragma once

#include <complex>
#include <vector>

#include "core/blas.hpp"
#include "ketgrid/matrix.hpp"

// LAPACK for complex matrices without symmetry.

namespace ketgrid::detail {

using ComplexVector = Vector<std::complex<double>>;
using ComplexMatrix = Matrix<std::complex<double>>;

/// op(a)·b.
ComplexMatrix times(const ComplexMatrix& a, const ComplexMatrix& b, Transpose op = Transpose::no);

/// LU factors with partial pivoting. A pivot that is exactly zero is replaced by a tiny one, so that a singular matrix
/// gives a huge solution along its null vector.
class ComplexLu {
 public:
  explicit ComplexLu(ComplexMatrix dense);
  /// Entry (i, j) is band(lower + upper + i − j, j); the first `lower` rows are room for fill.
  ComplexLu(ComplexMatrix band, int lower, int upper);

  [[nodiscard]] ComplexMatrix solve(ComplexMatrix right_sides, Transpose op = Transpose::no) const;

  /// Whether a pivot was exactly zero.
  [[nodiscard]] bool singular() const { return singular_; }

 private:
  ComplexMatrix factors_;
  std::vector<int> pivots_;
  int lower_ = -1;  ///< Negative for a dense matrix.
  int upper_ = -1;
  bool singular_ = false;
};

struct GeneralEigen {
  ComplexVector values;
  ComplexMatrix left;  ///< Columns of norm 1.
  ComplexMatrix right;
};

/// Throws InputError if an entry is not finite.
GeneralEigen general_eigen(ComplexMatrix matrix, bool with_vectors);

/// matrix = unitary·triangular·unitaryᴴ.
struct Schur {
  ComplexMatrix unitary;
  ComplexMatrix triangular;
};

Schur schur(ComplexMatrix matrix);

}  // namespace ketgrid::detail
