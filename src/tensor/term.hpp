#pragma once

#include <complex>
#include <memory>
#include <utility>
#include <vector>

#include "ketgrid/matrix.hpp"
#include "tensor/axis_apply.hpp"

namespace ketgrid::detail {

template <class Real>
struct TensorTerm;
template <class Real>
using TermPointer = std::shared_ptr<const TensorTerm<Real>>;

/// A node of an operator's expression tree. All its numbers are real: a complex block is held as its real half
/// followed by its imaginary half, and only `imaginary_unit` mixes the two.
template <class Real>
struct TensorTerm {
  enum class Kind { diagonal, matrix, imaginary_unit, sum, product };

  Kind kind;
  /// `matrix` acts on the index with stride `before`. So does `diagonal`, whose values are one column; that index may
  /// be an axis, the whole grid, or of size 1 for a constant.
  Matrix<Real> values{};
  Index before = 1;
  std::vector<TermPointer<Real>> parts{};  ///< A product applies the last first.
  bool real = true;

  static TermPointer<Real> constant(const std::complex<Real>& value);
  /// A square matrix, or a single column for a diagonal.
  static TermPointer<Real> leaf(Matrix<Real> values, Index before);
  /// These two merge what acts on the same axis, so that it costs one GEMM.
  static TermPointer<Real> add(const TermPointer<Real>& a, const TermPointer<Real>& b);
  static TermPointer<Real> multiply(const TermPointer<Real>& a, const TermPointer<Real>& b);
  static TermPointer<Real> adjoint(const TermPointer<Real>& term);
};

/// Applies `term` to the `length` numbers of a block of vectors.
template <class Real>
void apply_term(const TensorTerm<Real>& term, Index length, const Real* in, Real* out, Update update);

/// Rows and values, by increasing row.
template <class Real>
using SparseColumn = std::vector<std::pair<Index, std::complex<Real>>>;

template <class Real>
SparseColumn<Real> apply_term(const TensorTerm<Real>& term, SparseColumn<Real> column);

}  // namespace ketgrid::detail
