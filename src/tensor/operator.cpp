#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "core/scalar.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/tensor.hpp"
#include "nodes/count.hpp"
#include "tensor/term.hpp"

namespace ketgrid {
namespace {

std::string shape_text(const std::vector<Index>& shape) {
  std::string text;
  for (const Index size : shape) text += (text.empty() ? "" : " x ") + std::to_string(size);
  return text;
}

void require_same_shape(const std::vector<Index>& a, const std::vector<Index>& b) {
  if (a != b)
    throw InputError(fmt::format("the operators belong to different grids: {} and {}", shape_text(a), shape_text(b)));
}

void require_block_rows(Index rows, Index size) {
  if (rows != size) throw InputError(fmt::format("the grid has {} points, but the vectors have {}", size, rows));
}

void require_real_operator(bool real) {
  if (!real) throw InputError("the operator is complex, so its vectors and its matrix must be complex too");
}

template <class Scalar, class Real>
Scalar entry_as(const std::complex<Real>& value) {
  if constexpr (std::is_same_v<Scalar, Real>)
    return value.real();
  else
    return value;
}

template <class Real>
detail::SparseColumn<Real> column_of(const detail::TensorTerm<Real>& term, Index column) {
  return detail::apply_term<Real>(term, {{column, Real(1)}});
}

}  // namespace

template <class Real>
TensorOperator<Real>::TensorOperator(std::vector<Index> shape, TensorTerm term)
    : shape_(std::move(shape)), term_(std::move(term)) {}

template <class Real>
Index TensorOperator<Real>::size() const {
  return std::accumulate(shape_.begin(), shape_.end(), Index{1}, std::multiplies<>());
}

template <class Real>
bool TensorOperator<Real>::is_real() const {
  return term_->real;
}

template <class Real>
TensorOperator<Real> TensorOperator<Real>::adjoint() const {
  return {shape_, detail::TensorTerm<Real>::adjoint(term_)};
}

template <class Real>
TensorOperator<Real> TensorOperator<Real>::constant(const Complex& value) const {
  if (!detail::isfinite(detail::to_double(value.real() + value.imag())))
    throw InputError("an operator cannot be combined with a number that is not finite");
  return {shape_, detail::TensorTerm<Real>::constant(value)};
}

template <class Real>
TensorOperator<Real> TensorOperator<Real>::operator+(const TensorOperator& other) const {
  require_same_shape(shape_, other.shape_);
  return {shape_, detail::TensorTerm<Real>::add(term_, other.term_)};
}

template <class Real>
TensorOperator<Real> TensorOperator<Real>::operator*(const TensorOperator& other) const {
  require_same_shape(shape_, other.shape_);
  return {shape_, detail::TensorTerm<Real>::multiply(term_, other.term_)};
}

template <class Real>
void TensorOperator<Real>::apply(const Eigen::Ref<const Matrix<Real>>& in, Matrix<Real>& out) const {
  require_real_operator(is_real());
  require_block_rows(in.rows(), size());
  const bool overlaps = std::less<>()(in.data(), out.data() + out.size()) && !std::less<>()(in.data(), out.data());
  if (overlaps || (in.cols() > 1 && in.outerStride() != in.rows())) return apply(Matrix<Real>(in), out);
  out.resize(in.rows(), in.cols());
  const detail::SerialBlas serial;
  detail::apply_term(*term_, in.size(), in.data(), out.data(), detail::Update::overwrite);
}

template <class Real>
void TensorOperator<Real>::apply(const Eigen::Ref<const Matrix<Complex>>& in, Matrix<Complex>& out) const {
  require_block_rows(in.rows(), size());
  const Index rows = in.rows(), columns = in.cols(), half = in.size();
  Vector<Real> halves(2 * half), result(2 * half);
  for (Index j = 0, k = 0; j < columns; ++j)
    for (Index i = 0; i < rows; ++i, ++k) halves[k] = in(i, j).real(), halves[half + k] = in(i, j).imag();
  const detail::SerialBlas serial;
  detail::apply_term(*term_, 2 * half, halves.data(), result.data(), detail::Update::overwrite);
  out.resize(rows, columns);
  for (Index k = 0; k < half; ++k) out(k) = Complex(result[k], result[half + k]);
}

template <class Real>
template <class Scalar>
Matrix<Scalar> TensorOperator<Real>::dense() const {
  if constexpr (std::is_same_v<Scalar, Real>) require_real_operator(is_real());
  const Index n = size();
  detail::require_room("the dense matrix", detail::square(static_cast<double>(n)), sizeof(Scalar));
  Matrix<Scalar> matrix(n, n);
  std::fill_n(matrix.data(), matrix.size(), Scalar(0));
  for (Index j = 0; j < n; ++j)
    for (const auto& [i, value] : column_of(*term_, j)) matrix(i, j) = entry_as<Scalar>(value);
  return matrix;
}

template <class Real>
template <class Scalar>
Eigen::SparseMatrix<Scalar> TensorOperator<Real>::sparse() const {
  if constexpr (std::is_same_v<Scalar, Real>) require_real_operator(is_real());
  const Index n = size();
  const double entries = static_cast<double>(column_of(*term_, n / 2).size() + 1) * static_cast<double>(n);
  detail::require_room("the sparse matrix", entries, sizeof(Scalar) + sizeof(int));
  if (entries > std::numeric_limits<int>::max())
    throw ResourceError(fmt::format("the sparse matrix has {:.3g} entries, too many for 32-bit indices", entries));
  Eigen::SparseMatrix<Scalar> matrix(n, n);
  matrix.reserve(static_cast<Index>(entries));
  for (Index j = 0; j < n; ++j) {
    matrix.startVec(j);
    for (const auto& [i, value] : column_of(*term_, j))
      if (value != Complex(0)) matrix.insertBack(i, j) = entry_as<Scalar>(value);
  }
  matrix.finalize();
  return matrix;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type.
#define KETGRID_OPERATOR(Real)                                                                 \
  template class TensorOperator<Real>;                                                         \
  template Matrix<Real> TensorOperator<Real>::dense<Real>() const;                             \
  template Matrix<std::complex<Real>> TensorOperator<Real>::dense<std::complex<Real>>() const; \
  template Eigen::SparseMatrix<Real> TensorOperator<Real>::sparse<Real>() const;               \
  template Eigen::SparseMatrix<std::complex<Real>> TensorOperator<Real>::sparse<std::complex<Real>>() const;
// NOLINTEND(bugprone-macro-parentheses)
KETGRID_OPERATOR(double)
KETGRID_OPERATOR(Quad)

}  // namespace ketgrid
