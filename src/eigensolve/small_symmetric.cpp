#include "eigensolve/small_symmetric.hpp"

#include <algorithm>
#include <vector>

#include "core/scalar.hpp"
#include "core/simd.hpp"

namespace ketgrid::detail {
namespace {

template <class Real>
class SmallEigenproblem {
 public:
  SmallEigenproblem(int size, Real* matrix, Real* values)
      : size_(size), stride_(padded(size)), matrix_(matrix), diagonal_(values), work_((size + 2) * stride_) {}

  KETGRID_INLINE void solve() {
    // Squares of the entries must neither overflow nor underflow.
    Real scale = std::numeric_limits<double>::min();
    for (int j = 0; j < size_; ++j) scale = std::max<Real>(scale, abs(column(j)[j]));
    const Real shrink = 1 / scale;
    for (int i = 0; i < size_ * stride_; ++i) matrix_[i] *= shrink;
    reduce();
    multiply_reflections();
    for (int top = 0; top < size_; ++top) {
      for (int sweep = 0; sweep < 60; ++sweep) {
        const int bottom = end_of_block(top);
        if (bottom == top) break;
        chase_bulge(top, bottom);
      }
    }
    for (int j = 0; j < size_; ++j) {
      const auto least = static_cast<int>(std::min_element(diagonal_ + j, diagonal_ + size_) - diagonal_);
      if (least != j) {
        std::swap(diagonal_[j], diagonal_[least]);
        std::swap_ranges(column(j), column(j + 1), column(least));
      }
      diagonal_[j] *= scale;
    }
  }

 private:
  using P = Pack<Real>;

  KETGRID_INLINE Real* column(int j) { return matrix_ + j * stride_; }
  KETGRID_INLINE Real* reflection(int j) { return work_.data() + j * stride_; }
  KETGRID_INLINE Real* off_diagonal() { return reflection(size_); }

  /// Clears column k above its neighbour of the diagonal by 1 − vvᵀ, from the last column to the first.
  KETGRID_INLINE void reduce() {
    Real* image = reflection(size_ + 1);
    for (int k = size_ - 1; k > 0; --k) {
      Real* v = reflection(k);
      diagonal_[k] = column(k)[k];
      std::copy_n(column(k), k, v);
      const Real last = v[k - 1];
      const Real length = sqrt(inner_product(v, v, k));
      const Real kept = last > 0 ? -length : length;
      off_diagonal()[k - 1] = kept;
      if (length == 0) continue;
      v[k - 1] -= kept;
      const Real unit = 1 / sqrt(length * (length + abs(last)));
      for (int i = 0; i < k; i += P::width) P::at(v + i) *= unit;

      std::fill_n(image, stride_, Real(0));
      for (int j = 0; j < k; ++j) image[j] = inner_product(column(j), v, k);
      const Real half = inner_product(image, v, k) / 2;
      for (int i = 0; i < k; i += P::width) P::at(image + i) -= half * P::at(v + i);
      for (int j = 0; j < k; ++j) {
        const Real along = v[j];
        const Real across = image[j];
        for (int i = 0; i < k; i += P::width) P::at(column(j) + i) -= P::at(v + i) * across + P::at(image + i) * along;
      }
    }
    diagonal_[0] = matrix_[0];
  }

  KETGRID_INLINE void multiply_reflections() {
    std::fill_n(matrix_, size_ * stride_, Real(0));
    for (int j = 0; j < size_; ++j) column(j)[j] = 1;
    for (int k = 1; k < size_; ++k) {
      const Real* v = reflection(k);
      for (int j = 0; j < k; ++j) {
        const Real along = inner_product(v, column(j), k);
        for (int i = 0; i < k; i += P::width) P::at(column(j) + i) -= along * P::at(v + i);
      }
    }
  }

  KETGRID_INLINE int end_of_block(int top) {
    int end = top;
    while (end + 1 < size_ &&
           abs(off_diagonal()[end]) > epsilon<Real> * (abs(diagonal_[end]) + abs(diagonal_[end + 1]))) {
      ++end;
    }
    return end;
  }

  /// One QL step with Wilkinson's shift.
  KETGRID_INLINE void chase_bulge(int top, int bottom) {
    Real* const vectors = matrix_;
    const int stride = stride_;
    Real* off = off_diagonal();
    const Real half_gap = (diagonal_[top + 1] - diagonal_[top]) / 2;
    const Real root = sqrt(square(half_gap) + square(off[top]));
    const Real shift = diagonal_[top] - square(off[top]) / (half_gap < 0 ? half_gap - root : half_gap + root);
    Real pivot = diagonal_[bottom] - shift;
    Real sine = 1;
    Real cosine = 1;
    Real moved = 0;
    for (int k = bottom - 1; k >= top; --k) {
      const Real bulge = sine * off[k];
      const Real coupling = cosine * off[k];
      const Real radius_squared = square(bulge) + square(pivot);
      const Real radius = sqrt(radius_squared);
      const Real inverse = radius * (1 / radius_squared);  // The root and the division run side by side.
      off[k + 1] = radius;
      sine = radius > 0 ? bulge * inverse : Real(0);
      cosine = radius > 0 ? pivot * inverse : Real(1);
      const Real lower = diagonal_[k + 1] - moved;
      const Real mixed = (diagonal_[k] - lower) * sine + 2 * cosine * coupling;
      moved = sine * mixed;
      diagonal_[k + 1] = lower + moved;
      pivot = cosine * mixed - coupling;
      Real* first = vectors + k * stride;
      for (int i = 0; i < stride; i += P::width) {
        const typename P::Value a = P::at(first + i);
        const typename P::Value b = P::at(first + stride + i);
        P::at(first + i) = cosine * a - sine * b;
        P::at(first + stride + i) = sine * a + cosine * b;
      }
    }
    diagonal_[top] -= moved;
    off[top] = pivot;
    off[bottom] = 0;
  }

  int size_;
  int stride_;
  Real* matrix_;
  Real* diagonal_;
  std::vector<Real> work_;
};

}  // namespace

KETGRID_WIDE static void diagonalise_wide(int size, double* matrix, double* values) {
  SmallEigenproblem(size, matrix, values).solve();
}

void diagonalise_small(int size, double* matrix, double* values) { diagonalise_wide(size, matrix, values); }

void diagonalise_small(int size, Quad* matrix, Quad* values) { SmallEigenproblem(size, matrix, values).solve(); }

}  // namespace ketgrid::detail
