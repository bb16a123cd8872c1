#include "core/small_gemm.hpp"

#include <algorithm>

#include "core/simd.hpp"

namespace ketgrid::detail {
namespace {

using Lanes = Pack<double>;

struct Product {
  std::ptrdiff_t k;
  const double* a;
  std::ptrdiff_t lda;
  const double* b;
  std::ptrdiff_t b_down;
  std::ptrdiff_t b_across;
  double* c;
  std::ptrdiff_t ldc;
  bool add;
};

/// The rows from `first` to before `end`. Where they do not fill the last vector, it overlaps the one before.
template <int vectors, int columns>
KETGRID_INLINE void product_tile(const Product& p, std::ptrdiff_t first, std::ptrdiff_t end, std::ptrdiff_t column) {
  const auto offset = [last = end - first - lanes](int v) { return v + 1 == vectors ? last : v * lanes; };
  double* c = p.c + first + column * p.ldc;
  Lanes::Value sums[columns][vectors];
#pragma GCC unroll 12
  for (int t = 0; t < columns * vectors; ++t) {
    sums[t / vectors][t % vectors] = p.add ? Lanes::at(c + offset(t % vectors) + t / vectors * p.ldc) : Lanes::Value{};
  }
  const double* a = p.a + first;
  const double* b = p.b + column * p.b_across;
  for (std::ptrdiff_t l = 0; l < p.k; ++l, a += p.lda, b += p.b_down) {
#pragma GCC unroll 12
    for (int t = 0; t < columns * vectors; ++t) {
      sums[t / vectors][t % vectors] += Lanes::at(a + offset(t % vectors)) * b[t / vectors * p.b_across];
    }
  }
#pragma GCC unroll 12
  for (int t = 0; t < columns * vectors; ++t) {
    Lanes::at(c + offset(t % vectors) + t / vectors * p.ldc) = sums[t / vectors][t % vectors];
  }
}

template <int vectors>
KETGRID_INLINE void product_strip(const Product& p, std::ptrdiff_t first, std::ptrdiff_t end, std::ptrdiff_t n) {
  std::ptrdiff_t j = 0;
  for (; n - j >= 4 && n - j != 5; j += 4) product_tile<vectors, 4>(p, first, end, j);
  for (; n - j >= 3; j += 3) product_tile<vectors, 3>(p, first, end, j);
  if (n - j == 2) product_tile<vectors, 2>(p, first, end, j);
  if (n - j == 1) product_tile<vectors, 1>(p, first, end, j);
}

/// Inner products of `rows` columns of `a` with `columns` columns of `b`.
template <int rows, int columns>
KETGRID_INLINE void inner_tile(const Product& p, std::ptrdiff_t row, std::ptrdiff_t column) {
  const double* a = p.a + row * p.lda;
  const double* b = p.b + column * p.b_across;
  Lanes::Value sums[rows * columns] = {};
  std::ptrdiff_t l = 0;
  for (; l + lanes <= p.k; l += lanes) {
#pragma GCC unroll 12
    for (int t = 0; t < rows * columns; ++t) {
      sums[t] += Lanes::at(a + l + t % rows * p.lda) * Lanes::at(b + l + t / rows * p.b_across);
    }
  }
  // The last vector overlaps the one before, and its repeated entries are masked.
  static constexpr double masks[2 * lanes] = {0, 0, 0, 0, 1, 1, 1, 1};
  const Lanes::Value mask = Lanes::at(masks + (p.k - l));
  l = p.k - lanes;
#pragma GCC unroll 12
  for (int t = 0; t < rows * columns; ++t) {
    sums[t] += mask * Lanes::at(a + l + t % rows * p.lda) * Lanes::at(b + l + t / rows * p.b_across);
    double& entry = p.c[row + t % rows + (column + t / rows) * p.ldc];
    entry = Lanes::sum(sums[t]) + (p.add ? entry : 0);
  }
}

template <int columns>
KETGRID_INLINE void inner_strip(const Product& p, std::ptrdiff_t m, std::ptrdiff_t column) {
  std::ptrdiff_t i = 0;
  for (; m - i >= 3 && m - i != 4; i += 3) inner_tile<3, columns>(p, i, column);
  for (; m - i >= 2; i += 2) inner_tile<2, columns>(p, i, column);
  if (i < m) inner_tile<1, columns>(p, i, column);
}

/// For a product too thin for vectors. Entry (i, l) of `a` is a[i·a_down + l·a_across].
KETGRID_INLINE void thin_product(const Product& p, std::ptrdiff_t m, std::ptrdiff_t n, std::ptrdiff_t a_down,
                                 std::ptrdiff_t a_across) {
  for (std::ptrdiff_t j = 0; j < n; ++j) {
    for (std::ptrdiff_t i = 0; i < m; ++i) {
      double sum = p.add ? p.c[i + j * p.ldc] : 0;
      for (std::ptrdiff_t l = 0; l < p.k; ++l)
        sum += p.a[i * a_down + l * a_across] * p.b[l * p.b_down + j * p.b_across];
      p.c[i + j * p.ldc] = sum;
    }
  }
}

KETGRID_WIDE void transposed_product(const Product p, std::ptrdiff_t m, std::ptrdiff_t n) {
  if (p.k < lanes) return thin_product(p, m, n, p.lda, 1);
  std::ptrdiff_t j = 0;
  for (; n - j >= 3 && n - j != 4; j += 3) inner_strip<3>(p, m, j);
  for (; n - j >= 2; j += 2) inner_strip<2>(p, m, j);
  if (j < n) inner_strip<1>(p, m, j);
}

KETGRID_WIDE void plain_product(const Product p, std::ptrdiff_t m, std::ptrdiff_t n) {
  if (m < lanes) return thin_product(p, m, n, 1, p.lda);
  if (m == lanes) return product_strip<1>(p, 0, m, n);
  std::ptrdiff_t i = 0;
  for (std::ptrdiff_t left = (m + lanes - 1) / lanes; left == 3 || left > 4; left -= 3, i += 3 * lanes) {
    product_strip<3>(p, i, std::min<std::ptrdiff_t>(i + 3 * lanes, m), n);
  }
  for (; i < m; i += 2 * lanes) product_strip<2>(p, i, std::min<std::ptrdiff_t>(i + 2 * lanes, m), n);
}

}  // namespace

bool has_small_gemm() {
#if defined(__x86_64__) && defined(__gnu_linux__) && !defined(__clang__)
  return __builtin_cpu_supports("fma");
#else
  return false;
#endif
}

void small_gemm(std::ptrdiff_t m, std::ptrdiff_t n, std::ptrdiff_t k, const double* a, std::ptrdiff_t lda,
                const double* b, std::ptrdiff_t b_down, std::ptrdiff_t b_across, double* c, std::ptrdiff_t ldc,
                bool add) {
  const Product product{k, a, lda, b, b_down, b_across, c, ldc, add};
  // A single row is a column of its transpose.
  if (m == 1 && lda == 1 && b_down == 1) return transposed_product(product, m, n);
  plain_product(product, m, n);
}

void small_transposed_gemm(std::ptrdiff_t m, std::ptrdiff_t n, std::ptrdiff_t k, const double* a, std::ptrdiff_t lda,
                           const double* b, std::ptrdiff_t ldb, double* c, std::ptrdiff_t ldc, bool add) {
  transposed_product({k, a, lda, b, 1, ldb, c, ldc, add}, m, n);
}

}  // namespace ketgrid::detail
