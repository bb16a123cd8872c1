#include "linalg/dense_pairs.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "core/blas.hpp"
#include "core/hermitian.hpp"
#include "core/scalar.hpp"
#include "core/scratch.hpp"
#include "core/simd.hpp"

// Householder reduction and the implicit QL method, with vectors along the columns. At some tens of rows LAPACK's
// drivers spend most of their time in calls.

namespace ketgrid::detail {
namespace {

constexpr int most_dense_rows = 160;
using DenseColumn = std::array<double, most_dense_rows>;

/// A = Q·T·Qᵀ. The columns of Q are padded with zeros.
struct Tridiagonal {
  int size;
  int stride;
  double* vectors;
  DenseColumn diagonal;
  DenseColumn beside;

  [[nodiscard]] double* column(int j) const { return vectors + std::ptrdiff_t{j} * stride; }
};

/// Clears each column k above its neighbour of the diagonal by 1 − vvᵀ, from the last to the first, and leaves v there.
void reduce_to_tridiagonal(Tridiagonal& t) {
  // The matrix is scaled to about 1. A shorter column counts as 0, as its square could underflow.
  constexpr double least_length = 1e-100;
  std::array<double, 2 * most_dense_rows> left, right;
  for (int k = t.size - 1; k > 0; --k) {
    double* v = t.column(k);
    t.diagonal[k] = v[k];
    const double last = v[k - 1];
    const double length = sqrt(std::transform_reduce(v, v + k, v, 0.0));
    t.beside[k - 1] = -std::copysign(length, last);
    v[k - 1] -= t.beside[k - 1];
    const double unit = length > least_length ? 1 / sqrt(length * (length + abs(last))) : 0;
    for (int i = 0; i < k; ++i) v[i] *= unit;

    double* image = &left[k];
    gemm(Transpose::no, Transpose::no, k, 1, k, 1.0, t.vectors, t.stride, v, k, 0.0, image, k);
    const double half = std::transform_reduce(v, v + k, image, 0.0) / 2;
    for (int i = 0; i < k; ++i) {
      left[i] = v[i];
      image[i] -= half * v[i];
      right[i] = -image[i];
      right[k + i] = -v[i];
    }
    gemm(Transpose::no, Transpose::yes, k, k, 2, 1.0, left.data(), k, right.data(), k, 1.0, t.vectors, t.stride);
  }
  t.diagonal[0] = t.vectors[0];
}

/// Replaces the reflections by the transpose of their product, which is built from the right, and transposes that.
void form_reflections(Tridiagonal& t) {
  DenseColumn image;
  for (int k = 0; k < t.size; ++k) {
    double* v = t.column(k);
    gemm(Transpose::no, Transpose::no, k, 1, k, 1.0, t.vectors, t.stride, v, k, 0.0, image.data(), k);
    for (int i = 0; i < k; ++i) v[i] = -v[i];
    gemm(Transpose::no, Transpose::yes, k, k, 1, 1.0, image.data(), k, v, k, 1.0, t.vectors, t.stride);
    std::fill_n(v, t.stride, 0.0);
    v[k] = 1;
  }
  for (int j = 0; j < t.size; ++j) {
    for (int i = 0; i < j; ++i) std::swap(t.column(j)[i], t.column(i)[j]);
  }
}

/// One step with Wilkinson's shift on the rows from `top` to `bottom`.
KETGRID_INLINE void ql_step(Tridiagonal& t, int top, int bottom) {
  constexpr double near_underflow = 1e-290;
  using P = Pack<double>;
  double* const d = t.diagonal.data();
  double* const e = t.beside.data();
  const int stride = t.stride;
  const double half_gap = (d[top + 1] - d[top]) / 2;
  const double root = std::copysign(sqrt(square(half_gap) + square(e[top])), half_gap);
  double pivot = d[bottom] - d[top] + square(e[top]) / (half_gap + root);
  double sine = 1;
  double cosine = 1;
  double moved = 0;
  double* pair = t.column(bottom);
  for (int k = bottom - 1; k >= top; --k) {
    const double bulge = sine * e[k];
    const double coupling = cosine * e[k];
    const double radius_squared = square(bulge) + square(pivot);
    if (radius_squared < near_underflow) {
      // The bulge has died out, and the matrix splits here.
      d[k + 1] -= moved;
      e[k + 1] = e[bottom] = 0;
      return;
    }
    e[k + 1] = sqrt(radius_squared);
    const double inverse = e[k + 1] * (1 / radius_squared);  // The root and the division run side by side.
    const double lower = d[k + 1] - moved;
    const double mixed = ((d[k] - lower) * bulge + 2 * coupling * pivot) * inverse;
    sine = bulge * inverse;
    cosine = pivot * inverse;
    moved = sine * mixed;
    d[k + 1] = lower + moved;
    pivot = cosine * mixed - coupling;
    pair -= stride;
    for (int i = 0; i < stride; i += lanes) {
      const P::Value first = P::at(pair + i), second = P::at(pair + stride + i);
      P::at(pair + i) = cosine * first - sine * second;
      P::at(pair + stride + i) = sine * first + cosine * second;
    }
  }
  d[top] -= moved;
  e[top] = pivot;
  e[bottom] = 0;
}

/// Returns whether it converged.
KETGRID_WIDE bool diagonalise_tridiagonal(Tridiagonal& t) {
  // This floor lets the matrix split between two zeros of the diagonal.
  constexpr double least_diagonal = 1e-50;
  constexpr int most_steps_a_row = 30;
  const auto splits_after = [&t](int k) {
    return abs(t.beside[k]) <= epsilon<double> * (abs(t.diagonal[k]) + abs(t.diagonal[k + 1]) + least_diagonal);
  };
  for (int top = 0, steps = 0; top + 1 < t.size;) {
    int bottom = top;
    while (bottom + 1 < t.size && !splits_after(bottom)) ++bottom;
    if (bottom == top) {
      ++top;
    } else if (++steps <= most_steps_a_row * t.size) {
      ql_step(t, top, bottom);
    } else {
      return false;
    }
  }
  return true;
}

/// Leaves the matrix as it was and returns false if it is zero or not finite.
bool small_eigenpairs(int n, double* matrix, double* values) {
  double scale = 0;
  for (int j = 0; j < n; ++j)
    scale += std::transform_reduce(matrix + j + j * n, matrix + n + j * n, 0.0, std::plus{},
                                   [](double entry) { return abs(entry); });
  // Within these, the scale and its inverse are both normal doubles.
  constexpr double least_scale = 1e-300, most_scale = 1e300;
  if (!(scale > least_scale && scale < most_scale)) return false;
  // A power of two keeps the squares of the entries in range, and rounds nothing.
  scale = std::ldexp(1.0, std::ilogb(scale));
  const double shrink = 1 / scale;
  Scratch<double> storage(static_cast<std::size_t>(n) * padded(n));
  Tridiagonal t;
  t.size = n;
  t.stride = padded(n);
  t.vectors = storage.data();
  for (int j = 0; j < n; ++j) {
    for (int i = j; i < n; ++i) t.column(j)[i] = t.column(i)[j] = matrix[i + j * n] * shrink;
  }
  reduce_to_tridiagonal(t);
  form_reflections(t);
  if (!diagonalise_tridiagonal(t)) return false;
  std::array<int, most_dense_rows> order;
  std::iota(order.begin(), order.begin() + n, 0);
  std::sort(order.begin(), order.begin() + n, [&t](int i, int j) { return t.diagonal[i] < t.diagonal[j]; });
  for (int j = 0; j < n; ++j) {
    values[j] = scale * t.diagonal[order[j]];
    std::copy_n(t.column(order[j]), n, matrix + j * n);
  }
  return true;
}

}  // namespace

void dense_eigenpairs(std::ptrdiff_t n, double* matrix, double* values) {
  if (n > most_dense_rows || !small_eigenpairs(static_cast<int>(n), matrix, values))
    hermitian_eigenpairs(n, matrix, values);
}

void dense_eigenpairs(std::ptrdiff_t n, std::complex<double>* matrix, double* values) {
  hermitian_eigenpairs(n, matrix, values);
}

}  // namespace ketgrid::detail
