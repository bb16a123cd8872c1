#include "core/threads.hpp"
#include "tensor/axis_apply.hpp"
#include "tensor/short_gemm.hpp"
#include "toolkit/support.hpp"

namespace ketgrid::test {
namespace {

using Point = std::span<const double>;

template <class Scalar>
Matrix<Scalar> random_matrix(Index rows, Index columns) {
  std::mt19937 random(rows + columns);
  Matrix<Scalar> matrix(rows, columns);
  auto* numbers = reinterpret_cast<double*>(matrix.data());
  for (std::size_t k = 0; k < matrix.size() * sizeof(Scalar) / sizeof(double); ++k) numbers[k] = 0x1p-31 * random() - 1;
  return matrix;
}

TensorGrid<> mixed_grid() {
  return TensorGrid<>({{lobatto(5).nodes}, {scattered(4, 0, 2)}, {equispaced(6).nodes, Basis::fourier}});
}

TEST(Tensor, TheFirstIndexRunsFastest) {
  const TensorGrid<> grid({{vector_of({1, 2, 3})}, {vector_of({10, 20})}});
  EXPECT_EQ(distance(grid.sample([](Point p) { return p[0] + p[1]; }), vector_of({11, 12, 13, 21, 22, 23})), 0);
}

TEST(Tensor, MixedDerivativesAreKroneckerProducts) {
  const auto x = scattered(4, 0, 1), y = scattered(3, 0, 1);
  const TensorGrid<> grid({{x}, {y}});
  const auto dx = polynomial_matrix(x, 2), dy = polynomial_matrix(y);
  Matrix<double> kronecker(12, 12);
  for (Index r = 0; r < 12; ++r)
    for (Index c = 0; c < 12; ++c) kronecker(r, c) = dy(r / 4, c / 4) * dx(r % 4, c % 4);
  EXPECT_LT(distance((grid.derivative(0, 2) * grid.derivative(1)).dense(), kronecker), 1e-12);
  EXPECT_LT(distance((grid.derivative(0) * grid.derivative(1) * grid.derivative(0)).dense(), kronecker), 1e-11);
}

TEST(Tensor, AnOperatorReadsAsItDoesOnPaper) {
  const auto grid = mixed_grid();
  const auto x = grid.coordinate(0), y = grid.coordinate(1), dx = grid.derivative(0), dy = grid.derivative(1);
  const auto a = grid.coefficient([](Point p) { return exp(p[0] * p[1]); });
  const auto op = -0.5 * (dx * dx + grid.derivative(2, 2)) + a * dx * dy - dy * y / 4 + (x * x - 3) * y + 2;
  const Matrix<double> f = grid.sample([](Point p) { return pow(p[0], 4) * square(p[1]) * sin(2 * p[2]); });
  const Matrix<double> expected = grid.sample([](Point p) {
    const double x = p[0], y = p[1], u = pow(x, 4) * y * y;
    return sin(2 * p[2]) *
           (-6 * x * x * y * y + 2 * u + exp(x * y) * 8 * pow(x, 3) * y - 0.75 * u + (x * x - 3) * y * u + 2 * u);
  });
  EXPECT_LT(distance(op * f, expected), 1e-12);
  EXPECT_LT(distance(times(op.dense(), f), expected), 1e-12);
}

TEST(Tensor, ComplexOperatorsAgreeWithTheirMatricesAndAdjoints) {
  const auto grid = mixed_grid();
  const Complex i(0, 1);
  const auto p = -i * grid.derivative(2) + Complex(2, 3) * grid.coordinate(0) * grid.derivative(1);
  const auto op = p * p - i * (p + grid.coordinate(2));
  const auto block = random_matrix<Complex>(grid.size(), 3);
  const auto matrix = op.dense<Complex>();
  EXPECT_LT(distance(op * block, times(matrix, block)), 1e-11);
  EXPECT_LT(distance((p * p).dense<Complex>(), times(p.dense<Complex>(), p.dense<Complex>())), 1e-11);
  EXPECT_LT(distance(op.adjoint().dense<Complex>(), Matrix<Complex>(matrix.adjoint())), 1e-11);
  EXPECT_REFUSED(op.dense(), "complex");
}

TEST(Tensor, TheSparseMatrixHoldsOnlyTheLinesThroughEachPoint) {
  const auto grid = mixed_grid();
  const auto laplacian = grid.derivative(0, 2) + grid.derivative(1, 2) + grid.derivative(2, 2);
  const auto sparse = laplacian.sparse();
  EXPECT_EQ(sparse.nonZeros(), grid.size() * (5 + 4 + 6 - 2));
  EXPECT_EQ(distance(Matrix<double>(sparse), laplacian.dense()), 0);
}

TEST(Tensor, AFourierAxisMayHaveAnyPeriod) {
  const TensorGrid<> grid({{vector_of({1, 1.5, 2, 2.5}), Basis::fourier}, {legendre(3).nodes}});
  const auto f = grid.sample([](Point p) { return sin(pi * p[0]) * p[1]; });
  const Matrix<double> slope = grid.sample([](Point p) { return pi * cos(pi * p[0]) * p[1]; });
  EXPECT_LT(distance(grid.derivative(0) * f, slope), 1e-14);
  Matrix<double> point(1, 2);
  point(0, 0) = 0.3, point(0, 1) = 0.9;
  EXPECT_NEAR(grid.interpolate(f, point)[0], sin(0.3 * pi) * 0.9, 1e-15);
}

TEST(Tensor, WorksInQuad) {
  const TensorGrid<Quad> grid({{lobatto<Quad>(5).nodes}, {legendre<Quad>(4).nodes}});
  const Matrix<Quad> f = grid.sample([](std::span<const Quad> p) { return pow(p[0], 4) * pow(p[1], 3); });
  const auto euler = grid.coordinate(0) * grid.derivative(0) + grid.coordinate(1) * grid.derivative(1);
  EXPECT_LT(distance(euler * f, scaled(f, 7)), 1e-32);
}

TEST(Tensor, ApplyingInPlaceOrOnMoreThreadsChangesNothing) {
  const auto x = legendre(45).nodes;
  const TensorGrid<> grid({{x}, {x}, {x}});
  const auto laplacian = grid.derivative(0, 2) + grid.derivative(1, 2) + grid.derivative(2, 2);
  Matrix<double> f = grid.sample([](Point p) { return sin(p[0] + 2 * p[1] + 3 * p[2]); });
  const auto on_threads = [&](int threads) {
    const detail::ThreadLimit limit(threads);
    return laplacian * f;
  };
  const auto serial = on_threads(1);
  EXPECT_LT(distance(serial, scaled(f, -14)), 1e-9);
  EXPECT_EQ(distance(on_threads(3), serial), 0);
  laplacian.apply(f, f);
  EXPECT_EQ(distance(f, serial), 0);
}

template <class Entry>
void expect_axis_product(Index before, detail::Transpose op) {
  const auto matrix = random_matrix<Entry>(3, 5);
  const bool flipped = op != detail::Transpose::no;
  const Index rows = flipped ? 5 : 3, columns = 8 - rows;
  const auto in = random_matrix<Complex>(before * columns, 2);
  auto out = random_matrix<Complex>(before * rows, 2), expected = out;
  for (Index r = 0; r < out.rows(); ++r) {
    for (Index j = 0; j < columns; ++j) {
      const Complex entry = flipped ? std::conj(Complex(matrix(j, r / before))) : matrix(r / before, j);
      for (Index a = 0; a < 2; ++a) expected(r, a) += entry * in(r % before + j * before, a);
    }
  }
  detail::apply_along_axis(matrix, {before, 2}, in.data(), out.data(), detail::Update::add, op);
  EXPECT_LT(distance(out, expected), 1e-14);
}

TEST(Tensor, OneAxisTakesRectangularAndComplexMatrices) {
  for (const Index before : {1, 4}) {
    for (const auto op : {detail::Transpose::no, detail::Transpose::adjoint}) {
      expect_axis_product<double>(before, op);
      expect_axis_product<Complex>(before, op);
    }
  }
}

TEST(Tensor, TheShortProductIsRightAtEveryEdgeOfItsTiles) {
  for (const Index m : {7, 8, 72}) {
    for (const Index k : {1, 5, 128, 129}) {
      for (Index n = 1; n <= 14; ++n) {
        const auto a = random_matrix<double>(m + 3, k), b = random_matrix<double>(k, n);
        auto expected = times(a, b), c = random_matrix<double>(m + 3, n);
        for (Index j = 0; j < n; ++j)
          for (Index i = 0; i < m + 3; ++i) expected(i, j) = i < m ? 2 * expected(i, j) : c(i, j);
        for (const bool add : {false, true})
          detail::short_gemm(m, n, k, a.data(), m + 3, b.data(), c.data(), m + 3, add);
        EXPECT_LT(distance(c, expected), 1e-13) << m << ' ' << n << ' ' << k;
      }
    }
  }
}

TEST(Tensor, RefusesMismatches) {
  const auto grid = mixed_grid();
  EXPECT_REFUSED(grid.derivative(3), "no axis 3");
  EXPECT_REFUSED(grid.identity() * vector_of({1, 2}), "120 points");
  EXPECT_REFUSED(grid.identity() + TensorGrid<>({{legendre(120).nodes}}).identity(), "5 x 4 x 6 and 120");
  EXPECT_REFUSED(grid.coefficient([](Point p) { return 1 / p[0]; }), "grid point 3");
  EXPECT_REFUSED(TensorGrid<>({{vector_of({0, 1, 3}), Basis::fourier}}), "equally spaced");
  const auto x = legendre(200).nodes;
  EXPECT_THROW((void)TensorGrid<>({{x}, {x}, {x}}).identity().dense(), ResourceError);
}

}  // namespace
}  // namespace ketgrid::test
