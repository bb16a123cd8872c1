#include "linalg/krylov.hpp"

#include <gtest/gtest.h>

#include <Eigen/Dense>

namespace ketgrid::detail {
namespace {

/// Not normal, with these eigenvalues.
ComplexMatrix matrix_with(const ComplexVector& values) {
  const Index n = values.size();
  const ComplexMatrix basis = ComplexMatrix::Identity(n, n) + seeded_block(n, n, 7) / (3 * std::sqrt(double(n)));
  return basis * values.asDiagonal() * basis.inverse();
}

ComplexOperator product_with(ComplexMatrix matrix) {
  return [matrix = std::move(matrix)](const ComplexVector& x) -> ComplexVector { return matrix * x; };
}

TEST(Gmres, ReportsItsTrueResidual) {
  const ComplexMatrix matrix = matrix_with(ComplexVector::LinSpaced(40, {1, -1}, {6, 2}));
  const ComplexVector right_side = seeded_block(40, 1, 3);
  for (const int steps : {5, 40}) {
    const auto [solution, residual] = gmres(product_with(matrix), right_side, 1e-12, steps);
    EXPECT_NEAR((matrix * solution - right_side).norm() / right_side.norm(), residual, 1e-14);
    EXPECT_EQ(residual <= 1e-12, steps == 40);
  }
}

TEST(BlockArnoldi, FindsMoreCopiesThanItsFirstBlockHas) {
  ComplexVector values(80);
  for (Index k = 0; k < values.size(); ++k) values[k] = std::polar(1 / (1.0 + double(k)), 0.3 * double(k));
  values.segment(1, 4).setConstant({0.3, 0.5});
  const ComplexMatrix matrix = matrix_with(values);
  BlockArnoldi arnoldi(product_with(matrix), values.size(), 2);
  const auto pairs = arnoldi.dominant(7, 1e-11, 80);
  ASSERT_GE(pairs.size(), 7);
  for (Index k = 0; k < 7; ++k) {
    EXPECT_LT(abs(pairs[k].value - values[k]), 1e-9) << k;
    const ComplexVector vector = arnoldi.vector(pairs[k]);
    EXPECT_LT((matrix * vector - pairs[k].value * vector).norm(), 1e-9 * vector.norm()) << k;
  }
}

}  // namespace
}  // namespace ketgrid::detail
