#include "linalg/dense_pairs.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>
#include <vector>

#include "core/blas.hpp"
#include "core/hermitian.hpp"

namespace ketgrid::detail {
namespace {

/// The values are LAPACK's, and VᵀV and VᵀAV are diagonal. `entry` gives the lower triangle.
void expect_diagonalised(int n, const std::function<double(int, int)>& entry) {
  std::vector<double> matrix(n * n), values(n), expected(n), images(n * n), gram(n * n), projected(n * n);
  for (int j = 0; j < n; ++j) {
    for (int i = j; i < n; ++i) matrix[i + j * n] = matrix[j + i * n] = entry(i, j);
  }
  auto vectors = matrix, copy = matrix;
  dense_eigenpairs(n, vectors.data(), values.data());
  hermitian_eigenpairs(n, copy.data(), expected.data());
  gemm(Transpose::no, Transpose::no, n, n, n, 1.0, matrix.data(), n, vectors.data(), n, 0.0, images.data(), n);
  gemm(Transpose::yes, Transpose::no, n, n, n, 1.0, vectors.data(), n, images.data(), n, 0.0, projected.data(), n);
  gemm(Transpose::yes, Transpose::no, n, n, n, 1.0, vectors.data(), n, vectors.data(), n, 0.0, gram.data(), n);
  const double rounding = 1e-15 * (n + 4), norm = std::max(-expected.front(), expected.back());
  for (int j = 0; j < n; ++j) {
    ASSERT_NEAR(values[j], expected[j], rounding * norm) << n;
    for (int i = 0; i < n; ++i) {
      ASSERT_NEAR(gram[i + j * n], i == j ? 1 : 0, rounding) << n;
      ASSERT_NEAR(projected[i + j * n], i == j ? values[j] : 0, rounding * norm) << n;
    }
  }
}

TEST(DensePairs, RandomGradedDegenerateAndSplitMatrices) {
  std::mt19937 engine(1);
  const auto noise = [&] { return static_cast<double>(engine()) / 0x1p31 - 1; };
  for (const int n : {1, 2, 3, 4, 5, 9, 14, 31, 70, 130}) {
    expect_diagonalised(n, [&](int, int) { return 1e-200 * noise(); });
    expect_diagonalised(n, [&](int i, int j) { return noise() * std::pow(0.1, i + j); });
    expect_diagonalised(n, [&](int i, int j) { return noise() * std::pow(2, i + j); });
    expect_diagonalised(n, [&](int i, int j) { return i == j ? i % 3 : 1e-13 * noise(); });
    expect_diagonalised(n, [](int i, int j) { return i == j + 2 ? 1 : 0; });
    expect_diagonalised(n, [](int, int) { return 1; });
  }
}

}  // namespace
}  // namespace ketgrid::detail
