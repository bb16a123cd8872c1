#pragma once

#include <complex>
#include <cstddef>
#include <vector>

#include "core/threads.hpp"

// Products of tall column-major blocks, shared among threads by rows.

namespace ketgrid::detail {

inline double conjugated(double value) { return value; }
inline std::complex<double> conjugated(std::complex<double> value) { return std::conj(value); }

/// Runs task(0) … task(count − 1) on several threads if each handles `size` entries and that repays the waking.
template <class Task>
void for_each_vector(std::ptrdiff_t count, std::ptrdiff_t size, const Task& task) {
  if (count * size >= 8192) return parallel_for(count, task);
  for (std::ptrdiff_t i = 0; i < count; ++i) task(i);
}

/// A†B, of size a_columns × b_columns.
template <class Scalar>
std::vector<Scalar> inner_products(std::ptrdiff_t rows, const Scalar* a, std::ptrdiff_t a_columns, const Scalar* b,
                                   std::ptrdiff_t b_columns);

/// out = block·mixing, where `mixing` has `columns` rows. `out` may be a part of `block`.
template <class Scalar>
void combine_columns(std::ptrdiff_t rows, const Scalar* block, std::ptrdiff_t columns,
                     const std::vector<Scalar>& mixing, Scalar* out);

/// Makes the `added` columns that follow the `kept` orthonormal ones orthonormal to all. Drops those that depend on the
/// others, and returns how many remain.
template <class Scalar>
std::ptrdiff_t orthonormalise(std::ptrdiff_t rows, Scalar* block, std::ptrdiff_t kept, std::ptrdiff_t added);

/// Re(a†b).
template <class Scalar>
double real_dot(std::ptrdiff_t size, const Scalar* a, const Scalar* b);

}  // namespace ketgrid::detail
