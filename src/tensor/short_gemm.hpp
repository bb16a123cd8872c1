#pragma once

#include <cstddef>

namespace ketgrid::detail {

/// c = or += a·b, with `a` m × k and `b` k × n and contiguous, for the short k of one axis. On processors with 256-bit
/// vectors BLAS spends a quarter of such a product copying `b` and clearing `c`, so there a kernel that does neither is
/// used. Everywhere else this is `gemm`.
void short_gemm(std::ptrdiff_t m, std::ptrdiff_t n, std::ptrdiff_t k, const double* a, std::ptrdiff_t lda,
                const double* b, double* c, std::ptrdiff_t ldc, bool add);

}  // namespace ketgrid::detail
