#pragma once

#include <cstddef>

// Products of matrices so small that BLAS would spend most of its time copying them. They read the data where it lies.

namespace ketgrid::detail {

/// The processor has the vectors that make these faster than BLAS.
bool has_small_gemm();

/// c = or += a·b, with `a` m × k. Entry (l, j) of `b` is b[l·b_down + j·b_across].
void small_gemm(std::ptrdiff_t m, std::ptrdiff_t n, std::ptrdiff_t k, const double* a, std::ptrdiff_t lda,
                const double* b, std::ptrdiff_t b_down, std::ptrdiff_t b_across, double* c, std::ptrdiff_t ldc,
                bool add);

/// c = or += aᵀ·b, with `a` k × m.
void small_transposed_gemm(std::ptrdiff_t m, std::ptrdiff_t n, std::ptrdiff_t k, const double* a, std::ptrdiff_t lda,
                           const double* b, std::ptrdiff_t ldb, double* c, std::ptrdiff_t ldc, bool add);

}  // namespace ketgrid::detail
