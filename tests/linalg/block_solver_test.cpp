#include "linalg/block_solver.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <random>

#include "core/hermitian.hpp"
#include "core/threads.hpp"
#include "linalg/tall_block.hpp"

namespace ketgrid::detail {
namespace {

/// Uncoupled copies of a ring of sites with complex or real hopping: each level occurs `copies` times or more.
template <class Scalar>
class Rings : public LinearOperator<Scalar> {
 public:
  static constexpr std::ptrdiff_t sites = 24;
  Rings(std::ptrdiff_t copies, Scalar hop) : copies_(copies), hop_(hop) {}

  [[nodiscard]] std::ptrdiff_t size() const override { return copies_ * sites; }
  void apply(const Scalar* in, Scalar* out) const override {
    for (std::ptrdiff_t i = 0; i < size(); ++i) {
      const auto base = i / sites * sites;
      const double raised = i < 3 * sites ? 0 : 1;
      out[i] = (2 + raised) * in[i] - hop_ * in[base + (i + 1) % sites] -
               conjugated(hop_) * in[base + (i + sites - 1) % sites];
    }
  }
  void precondition(double /*value*/, Scalar* /*vector*/) const override {}

  /// The levels of the three rings that are not raised.
  [[nodiscard]] std::vector<double> low_levels() const {
    std::vector<double> levels;
    for (int k = 0; k < 3 * sites; ++k)
      levels.push_back(2 - 2 * std::cos(2 * std::numbers::pi * k / sites + std::arg(hop_)));
    std::ranges::sort(levels);
    return levels;
  }

 private:
  std::ptrdiff_t copies_;
  Scalar hop_;
};

template <class Scalar>
Eigenpairs<Scalar> solve_rings(const Rings<Scalar>& rings, std::ptrdiff_t count) {
  std::mt19937 random(1);
  std::vector<Scalar> start(rings.size() * count);
  for (auto& entry : start) entry = std::normal_distribution()(random);
  return lowest_eigenpairs<Scalar>(rings, start, {.accuracy = [](double) { return 1e-20; }});
}

template <class Scalar>
void expect_all_copies(const Rings<Scalar>& rings, std::ptrdiff_t count) {
  const auto pairs = solve_rings(rings, count);
  ASSERT_EQ(std::ssize(pairs.values), count);
  const auto gram = inner_products(rings.size(), pairs.vectors.data(), count, pairs.vectors.data(), count);
  for (std::ptrdiff_t j = 0; j < count; ++j) {
    EXPECT_NEAR(pairs.values[j], rings.low_levels()[j], 1e-14);
    for (std::ptrdiff_t i = 0; i < count; ++i) EXPECT_NEAR(std::abs(gram[j * count + i]), i == j, 1e-13);
  }
}

TEST(BlockSolver, FindsEveryCopyOfARealLevel) { expect_all_copies(Rings<double>(5, 1), 11); }

TEST(BlockSolver, FindsEveryCopyOfAComplexLevel) {
  expect_all_copies(Rings<std::complex<double>>(5, std::polar(1.0, 0.1)), 8);
}

TEST(BlockSolver, CopesWithABlockThatNearlyFillsTheSpace) { expect_all_copies(Rings<double>(3, 1), 50); }

TEST(BlockSolver, GivesTheSameBitsOnAnyNumberOfThreads) {
  const auto values_on = [](int threads) {
    const ThreadLimit limit(threads);
    return solve_rings(Rings<double>(120, 1), 3).values;
  };
  EXPECT_EQ(values_on(1), values_on(2));
}

TEST(GradedEigenpairs, KeepsASmallEigenvalueBesideAHugeOne) {
  // Eliminating the middle row leaves diag(1, 3) − [1 1; 1 1]/4 to within 1e-24.
  std::vector<double> matrix{1, 5e11, 0, 5e11, 1e24, 5e11, 0, 5e11, 3};
  std::vector<double> values(3);
  ASSERT_TRUE(graded_eigenpairs(3, matrix.data(), values.data()));
  EXPECT_NEAR(values[0], 1.75 - std::sqrt(1.0625), 1e-14);
  EXPECT_NEAR(values[1], 1.75 + std::sqrt(1.0625), 1e-14);
  EXPECT_NEAR(std::abs(matrix[7]), 1, 1e-14);
}

}  // namespace
}  // namespace ketgrid::detail
