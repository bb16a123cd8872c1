#include <gtest/gtest.h>

#include "core/dense.hpp"
#include "core/hermitian.hpp"
#include "core/noise.hpp"
#include "linalg/lowest_value.hpp"
#include "linalg/slicing.hpp"

// The references are LAPACK's eigenvalues of the assembled matrices.

namespace ketgrid::detail {
namespace {

template <class Scalar>
Matrix<Scalar> noisy_hermitian(Index n, Noise& noise) {
  Matrix<Scalar> matrix(n, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i <= j; ++i) {
      Scalar entry = noise();
      if constexpr (std::is_same_v<Scalar, Complex>) entry.imag(i == j ? 0 : noise());
      matrix(i, j) = entry;
      matrix(j, i) = Eigen::numext::conj(entry);
    }
  }
  return matrix;
}

std::vector<double> dense_values(ComplexMatrix matrix) {
  std::vector<double> values(matrix.rows());
  hermitian_eigenpairs(matrix.rows(), matrix.data(), values.data(), false);
  return values;
}

enum class ChainEnds { free, clamped, closed };

/// A random chain beside its dense matrices. With `copies`, the unknowns of a node are alike and uncoupled.
template <class Scalar>
struct DenseChain {
  static constexpr Index width = 3, degree = 3, link_size = (degree + 1) * width;

  DenseChain(Index links, ChainEnds ends, bool copies = false) {
    Noise noise;
    std::vector<Matrix<Scalar>> parts;
    const Index size = (links * degree + 1) * width;
    h = m = ComplexMatrix::Zero(size, size);
    for (Index k = 0; k < links; ++k) {
      Matrix<double> mass = noisy_hermitian<double>(degree + 1, noise);
      for (Index i = 0; i <= degree; ++i) mass(i, i) += 5;
      Matrix<Scalar> part = noisy_hermitian<Scalar>(link_size, noise);
      const auto shared = noisy_hermitian<Scalar>(degree + 1, noise);
      for (Index i = 0; i < link_size; ++i) {
        for (Index j = 0; j < link_size; ++j) {
          const bool alike = i % width == j % width;
          if (copies) part(i, j) = alike ? shared(i / width, j / width) : 0;
          h(k * degree * width + i, k * degree * width + j) += part(i, j);
          m(k * degree * width + i, k * degree * width + j) += alike ? mass(i / width, j / width) : 0;
        }
      }
      chain.mass.push_back(mass);
      parts.push_back(part);
    }
    chain.add_link = [parts](std::size_t link, Matrix<Scalar>& matrix) { matrix += parts[link]; };
    set_ends(ends);
    const auto root = function_of_matrix(restricted(m), [](double value) { return 1 / sqrt(value); });
    values = dense_values(times(root, times(restricted(h), root)));
  }

  void set_ends(ChainEnds ends) {
    const Index size = chain.size(), last = size - width;
    Scalar twist = -1;
    if constexpr (std::is_same_v<Scalar, Complex>) twist = std::polar(1.0, 0.7);
    if (ends == ChainEnds::closed) chain.twist = twist;
    if (ends == ChainEnds::clamped) chain.clamped = {{{0, 2}, {1}}};
    basis = ComplexMatrix::Zero(size, chain.unknowns());
    for (Index row = 0, column = 0; row < size; ++row) {
      if (ends == ChainEnds::clamped && (row == 0 || row == 2 || row == last + 1)) continue;
      (ends == ChainEnds::closed && row >= last) ? basis(row, row - last) = twist : basis(row, column++) = 1;
    }
  }

  [[nodiscard]] ComplexMatrix restricted(const ComplexMatrix& matrix) const {
    return times(basis, times(matrix, basis), Transpose::adjoint);
  }

  /// An energy with so many eigenvalues below it.
  [[nodiscard]] CountedEnergy above(Index count) const {
    if (count == 0) return {values.front() - 0.1, 0};
    return {count == std::ssize(values) ? values.back() + 0.1 : (values[count - 1] + values[count]) / 2, count};
  }

  BlockChain<Scalar> chain{.width = width, .degree = degree};
  ComplexMatrix h, m;
  ComplexMatrix basis;  ///< Of the vectors that meet the conditions at the ends.
  std::vector<double> values;
};

double largest_entry(const ComplexMatrix& matrix) { return matrix.cwiseAbs().maxCoeff(); }

template <class Scalar>
void expect_slices(const DenseChain<Scalar>& dense, Index first, Index end) {
  const SliceRequest<Scalar> request{.tolerance = 1e-10, .poll = [] {}};
  ComplexMatrix vectors = ComplexMatrix::Zero(dense.chain.size(), end - first);
  Index found = 0;
  for (const auto& slice : eigenpairs_between(dense.chain, dense.above(first), dense.above(end), request)) {
    for (Index k = 0; k < std::ssize(slice.values); ++k, ++found) {
      ASSERT_LT(found, end - first);
      EXPECT_NEAR(slice.values[k], dense.values[first + found], slice.errors[k] + 1e-12);
      const ComplexMatrix vector = slice.vectors.col(k).template cast<Complex>();
      const ComplexMatrix residual = times(dense.h - slice.values[k] * dense.m, vector);
      EXPECT_LT(largest_entry(times(dense.basis, residual, Transpose::adjoint)), 1e-8);
      vectors.col(found) = vector;
    }
  }
  ASSERT_EQ(found, end - first);
  const ComplexMatrix gram = times(vectors, times(dense.m, vectors), Transpose::adjoint);
  EXPECT_LT(largest_entry(gram - ComplexMatrix::Identity(found, found)), 1e-8);
}

template <class Scalar>
class BlockChains : public testing::Test {};
using ChainScalars = testing::Types<double, Complex>;
TYPED_TEST_SUITE(BlockChains, ChainScalars);

TYPED_TEST(BlockChains, CountTheEigenvaluesBelowAnyEnergy) {
  for (const auto ends : {ChainEnds::free, ChainEnds::clamped, ChainEnds::closed}) {
    for (const Index links : {ends == ChainEnds::closed ? 2 : 1, 4}) {
      const DenseChain<TypeParam> dense(links, ends);
      for (Index count = 0; count <= dense.chain.unknowns(); ++count)
        EXPECT_EQ(BlockChainFactors(dense.chain, dense.above(count).energy, false, [] {}).count_below(), count);
    }
  }
}

TYPED_TEST(BlockChains, SolveWithinTheConditionsAtTheEnds) {
  for (const auto ends : {ChainEnds::free, ChainEnds::clamped, ChainEnds::closed}) {
    const DenseChain<TypeParam> dense(4, ends);
    Noise noise;
    const Matrix<TypeParam> sides = noisy_hermitian<TypeParam>(dense.chain.size(), noise);
    const ComplexMatrix& b = sides.template cast<Complex>();
    EXPECT_LT(largest_entry(dense.chain.weighted(sides).template cast<Complex>() - times(dense.m, b)), 1e-13);
    const double energy = dense.above(11).energy;
    const ComplexLu lu(dense.restricted(dense.h - energy * dense.m));
    const ComplexMatrix exact = times(dense.basis, lu.solve(times(dense.basis, b, Transpose::adjoint)));
    const Matrix<TypeParam> solution = BlockChainFactors(dense.chain, energy, true, [] {}).solve(sides);
    EXPECT_LT(largest_entry(solution.template cast<Complex>() - exact), 1e-10 * largest_entry(exact));
  }
}

TYPED_TEST(BlockChains, SlicesHoldEveryEigenpairBetweenTwoEnergies) {
  for (const auto ends : {ChainEnds::free, ChainEnds::clamped, ChainEnds::closed}) {
    const DenseChain<TypeParam> dense(14, ends);
    expect_slices(dense, 0, 5);
    expect_slices(dense, 40, 41);
    expect_slices(dense, 10, 90);
  }
  const DenseChain<TypeParam> small(1, ChainEnds::clamped);
  expect_slices(small, 0, small.chain.unknowns());
}

TYPED_TEST(BlockChains, SlicesHoldEveryCopyOfAnEigenvalue) {
  const DenseChain<TypeParam> dense(14, ChainEnds::free, true);
  expect_slices(dense, 0, 3);
  expect_slices(dense, 6, 18);
}

TYPED_TEST(BlockChains, TheLowestValueLiesWithinItsError) {
  Noise noise;
  for (const Index n : {1, 2, 3, 4, 5, 12}) {
    for (int trial = 0; trial < 10; ++trial) {
      const ComplexMatrix matrix = noisy_hermitian<TypeParam>(n, noise).template cast<Complex>();
      const double exact = dense_values(matrix)[0];
      EXPECT_NEAR(lowest_value(matrix), exact, 2e-14);
      ComplexMatrix moved = matrix;
      for (Index k = 0; k < n; ++k) moved(k, k) += 1e-6 * noise();
      const auto lowest = lowest_value(moved, Vector<double>::Constant(n, 1e-6), 0);
      EXPECT_NEAR(lowest.value, exact, lowest.error + 2e-14);
      EXPECT_LT(lowest.error, 2e-6);
    }
  }
}

// A row with 1e40 on the diagonal and couplings of 1e20·v takes v·vᴴ from the rest.
TYPED_TEST(BlockChains, AHugeEntryDoesNotSpoilTheLowestValue) {
  Noise noise;
  for (const Index n : {2, 3, 8}) {
    ComplexMatrix matrix = noisy_hermitian<TypeParam>(n, noise).template cast<Complex>(), rest(n - 1, n - 1);
    for (Index i = 1; i < n; ++i) {
      for (Index j = 1; j < n; ++j) rest(i - 1, j - 1) = matrix(i, j) - matrix(i, 0) * matrix(0, j);
    }
    for (Index i = 1; i < n; ++i) matrix(0, i) = conj(matrix(i, 0) *= 1e20);
    matrix(0, 0) = 1e40;
    EXPECT_NEAR(lowest_value(matrix), dense_values(rest)[0], 2e-14);
  }
}

}  // namespace
}  // namespace ketgrid::detail
