#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>

#include "core/lanes.hpp"

// Every function that passes a pack by value is inlined, so the calling convention never matters.
#pragma GCC diagnostic ignored "-Wpsabi"

// Systems of a dozen unknowns, which are solved so often that the overhead of a library call would be most of the time.

namespace ketgrid::detail {

/// |re| + |im|: within √2 of the modulus, and far cheaper.
template <class Real>
KETGRID_INLINE double rough_size(const Real& value) {
  return abs(to_double(value));
}

template <class Real>
KETGRID_INLINE double rough_size(const std::complex<Real>& value) {
  return abs(to_double(value.real())) + abs(to_double(value.imag()));
}

/// a·b, by value, as a reference would take a pack to be aligned. A complex product is not searched for infinities.
template <class Value, class Factor>
KETGRID_INLINE Value plain_product(Value a, Factor b) {
  return a * b;
}

template <class Real>
KETGRID_INLINE std::complex<Real> plain_product(std::complex<Real> a, std::complex<Real> b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// sums += factor·terms, from `first` to the padded `count`.
template <class Scalar>
KETGRID_INLINE void add_multiple(Scalar* __restrict sums, const Scalar* __restrict terms, Scalar factor, int first,
                                 int count) {
  using P = Pack<Scalar>;
  for (int j = first - first % P::width; j < count; j += P::width)
    P::at(sums + j) += plain_product(P::at(terms + j), factor);
}

/// Gaussian elimination with partial pivoting on n rows of `width` entries, `padded(width)` apart. Each row holds n of
/// the matrix and then those of the right sides, which become the solutions.
template <class Scalar>
KETGRID_INLINE void solve_small(int n, int width, Scalar* rows) {
  const std::ptrdiff_t stride = padded(width);
  for (int k = 0; k < n; ++k) {
    Scalar* row = rows + k * stride;
    Scalar* best = row;
    for (Scalar* other = row + stride; other < rows + n * stride; other += stride)
      best = rough_size(other[k]) > rough_size(best[k]) ? other : best;
    if (best != row) std::swap_ranges(row, row + width, best);
    const Scalar inverse = Scalar(1) / row[k];
    for (int j = k; j < width; ++j) row[j] = plain_product(row[j], inverse);
    // The columns up to k are done with, so a whole pack may run over them.
    for (int i = k + 1; i < n; ++i) add_multiple(rows + i * stride, row, Scalar(-rows[i * stride + k]), k + 1, width);
  }
  for (int k = n - 1; k > 0; --k) {
    std::fill_n(rows + k * stride, n, Scalar());
    for (int i = 0; i < k; ++i)
      add_multiple(rows + i * stride, rows + k * stride, Scalar(-rows[i * stride + k]), n, width);
  }
}

}  // namespace ketgrid::detail
