#include "toolkit/support.hpp"

namespace ketgrid::test {
namespace {

Matrix<Complex> as_complex(const Matrix<double>& matrix) { return matrix.cast<Complex>(); }

/// The Taylor series of the exponential.
Matrix<Complex> exponential(const Matrix<Complex>& a) {
  Matrix<Complex> term = as_complex(Matrix<double>::Identity(a.rows(), a.rows())), sum = term;
  for (int k = 1; k < 40; ++k) {
    term = scaled(times(term, a), 1.0 / k);
    for (Index j = 0; j < sum.size(); ++j) sum(j) += term(j);
  }
  return sum;
}

template <class Eigenvalue>
double eigen_residual(const Matrix<Complex>& matrix, const Matrix<Complex>& vectors, Eigenvalue eigenvalue) {
  Matrix<Complex> expected = vectors;
  for (Index k = 0; k < expected.size(); ++k) expected(k) *= eigenvalue(k / vectors.rows());
  return distance(times(matrix, vectors), expected);
}

TEST(Rotations, TheShiftIsTheExponentialOfItsGenerator) {
  for (Index n = 1; n <= 8; ++n) {
    const auto shift = as_complex(shift_matrix(n));
    EXPECT_LT(distance(exponential(scaled(shift_generator(n), {0, 1})), shift), 1e-14) << n;
    EXPECT_LT(distance(shift_generator(n), scaled(lz_matrix(n), -2 * pi / n)), 1e-15);
    EXPECT_LT(distance(lz_matrix(n), lz_matrix(equispaced(n).nodes)), 1e-14);
    EXPECT_LT(distance(rotation_matrix(n, 2 * pi / n), shift_matrix(n)), 1e-14);
  }
}

TEST(Rotations, AnyAngleIsTheExponentialOfLz) {
  for (const Index n : {5, 6}) {
    const auto nodes = scattered(n, -pi, pi);
    EXPECT_LT(distance(as_complex(rotation_matrix(n, 0.7)), exponential(scaled(lz_matrix(n), {0, -0.7}))), 1e-14);
    EXPECT_LT(distance(as_complex(rotation_matrix(nodes, -0.7)), exponential(scaled(lz_matrix(nodes), {0, 0.7}))),
              1e-14);
    EXPECT_LT(distance(rotation_matrix(n, 2 * pi), scaled(rotation_matrix(n, 0), n == 6 ? -1 : 1)), 1e-14);
    EXPECT_LT(distance(times(rotation_matrix(n, 1e15), rotation_matrix(n, 1 - 1e15)), rotation_matrix(n, 1)), 1e-14);
  }
  EXPECT_REFUSED(rotation_matrix(3, detail::infinity), "finite");
}

TEST(Rotations, LzHasWholeOrHalfIntegerEigenvalues) {
  EXPECT_EQ(distance(lz_eigenbasis(3).values, vector_of({-1, 0, 1})), 0);
  EXPECT_EQ(distance(lz_eigenbasis(4).values, vector_of({-1.5, -0.5, 0.5, 1.5})), 0);
  for (const Index n : {1, 4, 7, 40}) {
    const auto basis = lz_eigenbasis(n);
    const auto m = [&](Index k) { return basis.values[k]; };
    EXPECT_LT(eigen_residual(lz_matrix(n), basis.vectors, m), 4 * n * eps);
    EXPECT_LT(eigen_residual(as_complex(shift_matrix(n)), basis.vectors,
                             [&](Index k) { return std::polar(1.0, -2 * pi * m(k) / n); }),
              1e-14);
    EXPECT_LT(
        distance(times<Complex>(basis.vectors.adjoint(), basis.vectors), as_complex(Matrix<double>::Identity(n, n))),
        1e-14);
  }
  const auto in_quad = lz_eigenbasis<Quad>(4);
  const auto image = times(lz_matrix<Quad>(4), in_quad.vectors);
  EXPECT_LT(abs(image(1, 3).real() - 1.5 * in_quad.vectors(1, 3).real()), 1e-33);
}

TEST(Rotations, TheShiftTakesAnyPhases) {
  const auto phases = vector_of({0.3, -1, 2, 0.5});
  const auto shift = shift_matrix(phases);
  EXPECT_EQ(shift(0, 3), std::polar(1.0, 0.3));
  EXPECT_EQ(shift(2, 1), std::polar(1.0, 2.0));
  const auto square = times(shift, shift);
  EXPECT_LT(distance(times(square, square), scaled(as_complex(Matrix<double>::Identity(4, 4)), std::polar(1.0, 1.8))),
            1e-15);
  const auto basis = shift_eigenbasis(phases);
  EXPECT_LT(eigen_residual(shift, basis.vectors, [&](Index k) { return basis.values[k]; }), 1e-15);
  EXPECT_NEAR(abs(basis.vectors(2, 1)), 0.5, 1e-15);
}

TEST(PaperErrors, ThePrintedEigenvectorBelongsToMinusM) {
  const auto printed = map(equispaced(7).nodes, [](double phi) { return std::polar(1.0, -2 * phi); });
  EXPECT_LT(distance(times(lz_matrix(7), printed), scaled(printed, -2)), 1e-14);
}

}  // namespace
}  // namespace ketgrid::test
