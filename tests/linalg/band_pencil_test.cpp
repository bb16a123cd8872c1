#include "linalg/band_pencil.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "linalg/krylov.hpp"

namespace ketgrid::detail {
namespace {

constexpr Index band_size = 30;
constexpr Complex below_diagonal{-1.2, 0.1}, on_diagonal{2, 0.5}, above_diagonal{-0.8, 0}, band_weight{2, 0};

/// Tridiagonal and Toeplitz, but for rows of very unlike size.
BandPencil toeplitz_pencil() {
  std::vector<BandPencil::Row> rows;
  for (Index i = 0; i < band_size; ++i) {
    const double size = std::pow(10.0, 8 * double(i % 3));
    BandPencil::Row row{
        i - 1, {size * below_diagonal, size * on_diagonal, size * above_diagonal}, {0, size * band_weight, 0}};
    for (auto* entries : {&row.a, &row.b}) {
      if (i == 0) entries->erase(entries->begin());
      if (i + 1 == band_size) entries->pop_back();
    }
    row.first = std::max<Index>(row.first, 0);
    rows.push_back(row);
  }
  return BandPencil(rows);
}

Complex toeplitz_value(int k) {
  const double angle = k * std::numbers::pi / (band_size + 1);
  return (on_diagonal - 2.0 * sqrt(below_diagonal * above_diagonal) * std::cos(angle)) / band_weight;
}

TEST(BandPencil, FactorsSolveTheSystemAndItsAdjoint) {
  const auto pencil = toeplitz_pencil();
  const Complex shift{0.3, -0.4};
  const BandPencil::Factors factors(pencil, shift);
  const ComplexMatrix x = seeded_block(band_size, 2, 1), y = seeded_block(band_size, 2, 2);
  const ComplexMatrix image = pencil.shifted(x, shift);
  EXPECT_LT((factors.solve(image) - x).norm(), 1e-12);
  EXPECT_LT((factors.solve_adjoint(y).adjoint() * image - y.adjoint() * x).norm(), 1e-12);
}

TEST(BandPencil, PolishesAnEstimateToItsRounding) {
  const auto pencil = toeplitz_pencil();
  const std::vector estimate{toeplitz_value(5) + 1e-4};
  const auto triples = polish_cluster(pencil, estimate, abs(toeplitz_value(5) - toeplitz_value(4)),
                                      [](const ComplexVector& x) { return x; });
  ASSERT_EQ(triples.size(), 1);
  const auto& [value, right, left, rounding, iteration] = triples[0];
  EXPECT_LT(rounding + iteration, 1e-12);
  EXPECT_LE(abs(value - toeplitz_value(5)), rounding + iteration);
  EXPECT_NEAR(right.norm(), 1, 1e-14);
  EXPECT_LT(abs(left.dot(pencil.weighted(right).col(0)) - 1.0), 1e-12);
}

}  // namespace
}  // namespace ketgrid::detail
