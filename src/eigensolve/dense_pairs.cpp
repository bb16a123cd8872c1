#include "eigensolve/dense_pairs.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/hermitian.hpp"
#include "core/simd.hpp"
#include "eigensolve/small_symmetric.hpp"

namespace ketgrid::detail {

void dense_eigenpairs(std::ptrdiff_t n, double* matrix, double* values) {
  constexpr std::ptrdiff_t most_rows = 100;
  if (n == 0 || n > most_rows) return hermitian_eigenpairs(n, matrix, values);
  const std::ptrdiff_t stride = padded(static_cast<int>(n));
  std::vector<double> whole(n * stride);
  double largest = 0;
  double largest_diagonal = 0;
  bool finite = true;
  for (std::ptrdiff_t j = 0; j < n; ++j) {
    largest_diagonal = std::max(largest_diagonal, std::abs(matrix[j + j * n]));
    for (std::ptrdiff_t i = j; i < n; ++i) {
      const double entry = whole[i + j * stride] = whole[j + i * stride] = matrix[i + j * n];
      largest = std::max(largest, std::abs(entry));
      finite &= std::isfinite(entry);
    }
  }
  // The small method takes its scale from the diagonal.
  if (!finite || largest > 1e50 * largest_diagonal) return hermitian_eigenpairs(n, matrix, values);
  diagonalise_small(static_cast<int>(n), whole.data(), values);
  for (std::ptrdiff_t j = 0; j < n; ++j) std::copy_n(&whole[j * stride], n, matrix + j * n);
}

void dense_eigenpairs(std::ptrdiff_t n, std::complex<double>* matrix, double* values) {
  hermitian_eigenpairs(n, matrix, values);
}

}  // namespace ketgrid::detail
