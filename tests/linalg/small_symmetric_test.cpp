#include "linalg/small_symmetric.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <functional>
#include <vector>

#include "core/scalar.hpp"
#include "core/simd.hpp"

namespace ketgrid::detail {
namespace {

using EntryOf = std::function<double(int, int)>;

/// A·v = λv, in order, with orthonormal vectors.
void expect_eigenpairs(int size, const EntryOf& entry, const SmallEigenproblem<double>& solved) {
  const double norm = std::max(abs(solved.values[0]), abs(solved.values[size - 1]));
  const double rounding = 8 * size * epsilon<double>;
  EXPECT_TRUE(std::is_sorted(solved.values, solved.values + size));
  const auto vector = [&](int j) { return solved.matrix + j * padded(size); };
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < size; ++i) {
      double image = 0;
      for (int k = 0; k < size; ++k) image += entry(i, k) * vector(j)[k];
      EXPECT_NEAR(image, solved.values[j] * vector(j)[i], rounding * norm);
      EXPECT_NEAR(inner_product(vector(i), vector(j), size), i == j ? 1 : 0, rounding);
    }
  }
}

TEST(SmallSymmetric, UnlikeMatricesShareTheLanes) {
  const std::vector<EntryOf> entries{
      [](int i, int j) { return sin(1.0 + i * j); },
      [](int, int) { return 0.0; },
      [](int, int) { return 1e200; },
      [](int i, int j) { return i == j ? 1e-200 * (i % 3) : 0; },
      [](int i, int j) { return i / 4 == j / 4 ? 1.0 / (1 + i % 4 + j % 4) : 0; },
      [](int i, int j) { return i == j ? abs(i - 10) : static_cast<double>(abs(i - j) == 1); }};
  for (const int size : {1, 2, 7, 21}) {
    std::vector<std::vector<double>> storage(entries.size(), std::vector<double>((size + 1) * padded(size)));
    std::vector<SmallEigenproblem<double>> problems;
    for (std::size_t k = 0; k < entries.size(); ++k) {
      for (int n = 0; n < size * size; ++n)
        storage[k][n / size * padded(size) + n % size] = entries[k](n % size, n / size);
      problems.push_back({storage[k].data(), &storage[k][size * padded(size)]});
    }
    diagonalise_small<double>(size, problems);
    for (std::size_t k = 0; k < entries.size(); ++k) {
      SCOPED_TRACE(testing::Message() << "size " << size << ", matrix " << k);
      expect_eigenpairs(size, entries[k], problems[k]);
    }
  }
}

}  // namespace
}  // namespace ketgrid::detail
