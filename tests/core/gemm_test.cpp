#include <gtest/gtest.h>

#include <vector>

#include "core/blas.hpp"

namespace ketgrid::detail {
namespace {

/// Small integers, so that every product is exact. Rows beyond the matrix must stay as they are.
void expect_exact_product(Transpose op_a, Transpose op_b, int m, int n, int k, double beta) {
  const int stride = 31;
  std::vector<double> a(stride * stride), b(a.size()), c(a.size());
  for (int i = 0; i < stride * stride; ++i) a[i] = i * 7 % 11 - 5, b[i] = i * 5 % 13 - 6, c[i] = i % 17;
  auto expected = c;
  const auto entry = [&](const auto& matrix, Transpose op, int i, int j) {
    return op == Transpose::no ? matrix[i + j * stride] : matrix[j + i * stride];
  };
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < m; ++i) {
      expected[i + j * stride] *= beta;
      for (int l = 0; l < k; ++l) expected[i + j * stride] += entry(a, op_a, i, l) * entry(b, op_b, l, j);
    }
  }
  gemm(op_a, op_b, m, n, k, 1.0, a.data(), stride, b.data(), stride, beta, c.data(), stride);
  ASSERT_EQ(c, expected) << m << " x " << n << " x " << k;
}

TEST(Gemm, SmallProductsOfEveryShapeAreExact) {
  for (int m = 0; m < 30; ++m) {
    for (int n = 0; n < 10; ++n) {
      for (const int k : {0, 1, 4, 5, 6, 11}) {
        expect_exact_product(Transpose::no, Transpose::no, m, n, k, (m + n + k) % 2);
        expect_exact_product(Transpose::no, Transpose::yes, m, n, k, (m + n + k + 1) % 2);
        expect_exact_product(Transpose::yes, Transpose::no, m, n, k, (m + n + k) % 2);
      }
    }
  }
}

}  // namespace
}  // namespace ketgrid::detail
