#include "tensor/short_gemm.hpp"

#include <algorithm>
#include <array>

#include "core/blas.hpp"
#include "core/simd.hpp"

namespace ketgrid::detail {
namespace {

using Doubles = Pack<double>;

/// A tile of c is 8 × 6: twelve vectors of sums, two of `a` and one of `b` fill fifteen of the sixteen registers.
constexpr int tile_rows = 2 * lanes;
constexpr int tile_columns = 6;
constexpr std::ptrdiff_t longest_inner = 128;
constexpr std::ptrdiff_t packed_rows = 64;

bool has_256_bit_vectors_only() {
#if defined(__x86_64__) && defined(__gnu_linux__) && !defined(__clang__)
  return __builtin_cpu_supports("fma") && !__builtin_cpu_supports("avx512f");
#else
  return false;
#endif
}

/// `columns` columns of c, from `a` packed as strips of `tile_rows` rows.
template <int columns>
KETGRID_INLINE void multiply_tiles(std::ptrdiff_t m, std::ptrdiff_t k, const double* strips, const double* b, double* c,
                                   std::ptrdiff_t ldc, bool add) {
  for (std::ptrdiff_t i = 0; i < m; i += tile_rows) {
    Doubles::Value upper[columns] = {}, lower[columns] = {};
#pragma GCC unroll 6
    for (int j = 0; j < columns; ++j) __builtin_prefetch(c + i + j * ldc + tile_rows - 1, 1);
#pragma GCC unroll 2
    for (std::ptrdiff_t l = 0; l < k; ++l, strips += tile_rows) {
      const Doubles::Value top = Doubles::at(strips), bottom = Doubles::at(strips + lanes);
#pragma GCC unroll 6
      for (int j = 0; j < columns; ++j) upper[j] += top * b[l + j * k], lower[j] += bottom * b[l + j * k];
    }
#pragma GCC unroll 6
    for (int j = 0; j < columns; ++j) {
      double* target = c + i + j * ldc;
      if (add) upper[j] += Doubles::at(target), lower[j] += Doubles::at(target + lanes);
      Doubles::at(target) = upper[j], Doubles::at(target + lanes) = lower[j];
    }
  }
}

/// m is a multiple of `tile_rows`.
KETGRID_WIDE void multiply_by_strips(std::ptrdiff_t m, std::ptrdiff_t n, std::ptrdiff_t k, const double* a,
                                     std::ptrdiff_t lda, const double* b, double* c, std::ptrdiff_t ldc, bool add) {
  alignas(64) std::array<double, packed_rows * longest_inner> packed;
  for (std::ptrdiff_t first = 0; first < m; first += packed_rows) {
    const std::ptrdiff_t rows = std::min(packed_rows, m - first);
    for (std::ptrdiff_t l = 0; l < k; ++l) {
      for (std::ptrdiff_t i = 0; i < rows; i += tile_rows) {
        const double* source = a + first + i + l * lda;
        double* strip = packed.data() + i * k + l * tile_rows;
        __builtin_prefetch(source + packed_rows, 0, 2);
        Doubles::at(strip) = Doubles::at(source), Doubles::at(strip + lanes) = Doubles::at(source + lanes);
      }
    }
    std::ptrdiff_t j = 0;
    // The last columns go four at a time, since a narrower tile leaves the multipliers idle.
    for (; n - j >= tile_columns && n - j != 8; j += tile_columns)
      multiply_tiles<tile_columns>(rows, k, packed.data(), b + j * k, c + first + j * ldc, ldc, add);
    for (; n - j >= 4; j += 4) multiply_tiles<4>(rows, k, packed.data(), b + j * k, c + first + j * ldc, ldc, add);
    for (; j < n; ++j) multiply_tiles<1>(rows, k, packed.data(), b + j * k, c + first + j * ldc, ldc, add);
  }
}

}  // namespace

void short_gemm(std::ptrdiff_t m, std::ptrdiff_t n, std::ptrdiff_t k, const double* a, std::ptrdiff_t lda,
                const double* b, double* c, std::ptrdiff_t ldc, bool add) {
  static const bool worthwhile = has_256_bit_vectors_only();
  if (worthwhile && m % tile_rows == 0 && k > 0 && k <= longest_inner)
    return multiply_by_strips(m, n, k, a, lda, b, c, ldc, add);
  gemm(Transpose::no, Transpose::no, m, n, k, 1.0, a, lda, b, k, add ? 1.0 : 0.0, c, ldc);
}

}  // namespace ketgrid::detail
