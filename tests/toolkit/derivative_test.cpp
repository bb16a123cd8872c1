#include "toolkit/support.hpp"

namespace ketgrid::test {
namespace {

/// The `order`-th derivative of cos(kx + phase) at the points.
Matrix<double> wave(const Vector<double>& x, double k, double phase, int order = 0) {
  return map(x, [=](double t) { return pow(k, order) * cos(k * t + phase + order * pi / 2); });
}

double wave_error(const Matrix<double>& d, const Vector<double>& x, double k, double phase, int order) {
  return distance(times(d, wave(x, k, phase)), wave(x, k, phase, order));
}

template <class Real>
double monomial_error(const Vector<Real>& x, int degree, int order) {
  Real factor = 1;
  for (int k = 0; k < order; ++k) factor *= degree - k;
  const auto d = polynomial_matrix(x, order);
  const auto expected =
      map(x, [&](const Real& t) { return order > degree ? Real(0) : Real(factor * pow(t, degree - order)); });
  Real size = 1;
  for (Index k = 0; k < d.size(); ++k) size = std::max<Real>(size, abs(d.data()[k]));
  return distance(times(d, map(x, [&](const Real& t) { return Real(pow(t, degree)); })), expected) / to_double(size);
}

TEST(PolynomialMatrix, IsExactAtEveryDegreeAndOrder) {
  for (const Index n : {1, 2, 3, 8, 13}) {
    auto x = scattered(n, -1, 1);
    std::swap(x[0], x[n / 2]);
    for (int degree = 0; degree < n; ++degree)
      for (int order = 0; order <= n; ++order)
        EXPECT_LT(monomial_error(x, degree, order), 32 * eps) << n << ' ' << order;
  }
  for (int order = 1; order < 5; ++order) EXPECT_LT(monomial_error(lobatto<Quad>(12).nodes, 11, order), 1e-32);
}

TEST(PolynomialMatrix, DoesNotOverflowOn4000NodesOrAtAnyScale) {
  const auto x = chebyshev_lobatto(4000).nodes;
  Warnings warnings;
  const auto d = polynomial_matrix(x, 1, &warnings);
  EXPECT_LT(wave_error(d, x, 3, 1, 1), 4 * square(4000.0) * eps);
  EXPECT_NEAR(d(0, 3999), 0.5, 1e-9);
  EXPECT_TRUE(warnings.empty());
  const auto small = legendre(50).nodes;
  for (const double scale : {0x1p-600, 0x1p600}) {
    Vector<double> nodes = small;
    for (double& node : nodes) node *= scale;
    EXPECT_LT(distance(scaled(polynomial_matrix(nodes), scale), polynomial_matrix(small)), 1e-11);
  }
}

TEST(PolynomialMatrix, KeepsItsDiagonalOnHermiteNodes) {
  const auto x = hermite(100).nodes;
  const auto d = polynomial_matrix(x);
  for (Index j = 0; j < 100; ++j) EXPECT_NEAR(d(j, j), x[j], 1e-12);
  EXPECT_REFUSED(polynomial_matrix(hermite(1000).nodes), "overflows");
}

TEST(PolynomialMatrix, WarnsOfBadNodesAndRefusesImpossibleOnes) {
  Warnings warnings;
  polynomial_matrix(equispaced(12).nodes, 1, &warnings);
  EXPECT_TRUE(warnings.empty());
  polynomial_matrix(equispaced(60).nodes, 1, &warnings);
  EXPECT_THAT(warnings, testing::ElementsAre(testing::HasSubstr("badly conditioned")));
  EXPECT_REFUSED(polynomial_matrix(vector_of({0, 1, 2, 1})), "nodes 2 and 4 coincide");
  EXPECT_REFUSED(polynomial_matrix(vector_of({0, detail::infinity})), "node 2 is not finite");
  EXPECT_REFUSED(polynomial_matrix(vector_of({})), "no nodes");
  EXPECT_REFUSED(polynomial_matrix(vector_of({0, 1}), -1), "negative");
  EXPECT_REFUSED(trigonometric_matrix(vector_of({-pi, 0, pi})), "nodes 1 and 3 coincide modulo 2 pi");
  EXPECT_REFUSED(cotangent_matrix(vector_of({0.5, 0.5 + pi})), "modulo pi");
  EXPECT_REFUSED(sine_matrix(vector_of({1, pi})), "node 2 lies on a pole");
  EXPECT_REFUSED(cosine_matrix(vector_of({1, 4})), "between 0 and pi");
}

TEST(TrigonometricMatrix, IsExactOnAnyNodesForWholeAndHalfIntegerModes) {
  for (Index n = 1; n <= 12; ++n) {
    const auto x = scattered(n, -pi, pi), points = scattered(9, -7, 7);
    for (Index twice_k = n - 1; twice_k >= 0; twice_k -= 2) {
      const double k = twice_k / 2.0;
      for (int order = 0; order <= 5; ++order)
        EXPECT_LT(wave_error(trigonometric_matrix(x, order), x, k, 0.3, order), 1e-14 * pow(n, order)) << n;
      EXPECT_LT(distance(times(trigonometric_interpolation(x, points), wave(x, k, 0.3)), wave(points, k, 0.3)), 2e-14);
    }
  }
}

TEST(TrigonometricMatrix, IsNotTheFourierMatrixForEvenCounts) {
  const auto x = equispaced(8).nodes;
  EXPECT_GT(wave_error(trigonometric_matrix(x), x, 1, 0, 1), 0.5);
  EXPECT_LT(distance(trigonometric_matrix(equispaced(9).nodes, 3), fourier_matrix(9, 3)), 1e-12);
}

TEST(TrigonometricMatrix, DoesNotOverflowOn4000Nodes) {
  const auto x = equispaced(4001).nodes;
  EXPECT_LT(wave_error(trigonometric_matrix(x), x, 7, 1, 1), 1e-9);
}

TEST(FourierMatrix, IsExactBelowTheHighestMode) {
  for (Index n = 1; n <= 10; ++n) {
    const auto x = equispaced(n).nodes, points = scattered(9, -7, 7);
    for (int k = 0; 2 * k < n; ++k) {
      for (int order = 0; order <= 6; ++order)
        EXPECT_LT(wave_error(fourier_matrix(n, order), x, k, 0.3, order), 4e-15 * pow(n, order)) << n;
      EXPECT_LT(distance(times(fourier_interpolation(n, points), wave(x, k, 0.3)), wave(points, k, 0.3)), 1e-14);
    }
  }
}

TEST(FourierMatrix, EvenOrdersKeepTheHighestMode) {
  const auto x = equispaced(8).nodes, points = scattered(5, 0, 3);
  EXPECT_LT(distance(times(fourier_matrix(8, 6), wave(x, 4, 0)), scaled(wave(x, 4, 0), -4096)), 1e-11);
  EXPECT_LT(distance(times(fourier_interpolation(8, points), wave(x, 4, 0)), wave(points, 4, 0)), 1e-14);
}

TEST(ParityMatrices, AreExactOnCosinesAndSines) {
  const auto x = scattered(7, 0, pi), points = scattered(9, -4, 4), with_poles = vector_of({0, 1, 2, pi});
  for (int k = 0; k < 7; ++k) {
    for (int order = 0; order <= 5; ++order) {
      EXPECT_LT(wave_error(cosine_matrix(x, order), x, k, 0, order), 2e-14 * pow(7, order));
      EXPECT_LT(wave_error(sine_matrix(x, order), x, k + 1, -pi / 2, order), 2e-14 * pow(7, order));
    }
    EXPECT_LT(distance(times(cosine_interpolation(x, points), wave(x, k, 0)), wave(points, k, 0)), 2e-14);
    EXPECT_LT(distance(times(sine_interpolation(x, points), wave(x, k + 1, pi / 2)), wave(points, k + 1, pi / 2)),
              4e-14);
  }
  EXPECT_LT(wave_error(cosine_matrix(with_poles, 2), with_poles, 3, 0, 2), 1e-13);
}

TEST(PaperErrors, TheCotangentMatrixIsExactOnlyBelowDegreeN) {
  for (const Index n : {6, 7}) {
    const auto x = scattered(n, 0, pi);
    for (int k = 1; k <= n; ++k)
      EXPECT_EQ(wave_error(cotangent_matrix(x), x, k, 0.3, 1) < 1e-12, k <= n - 2 && (n - k) % 2 == 0) << n << ' ' << k;
  }
}

TEST(Interpolation, IsAccurateAtBetweenAndBeyondTheNodes) {
  const auto x = chebyshev_lobatto(3000).nodes, points = vector_of({-1, x[7], 1e-310, 0.3, std::nextafter(x[9], 1)});
  EXPECT_LT(distance(times(polynomial_interpolation(x, points), wave(x, 5, 1)), wave(points, 5, 1)), 1e-14);
  const auto few = vector_of({-1, 0, 0.5, 1});
  const auto cube = [](double t) { return t * t * t; };
  EXPECT_NEAR(times(polynomial_interpolation(few, vector_of({1e5})), map(few, cube))(0, 0), 1e15, 2);
  EXPECT_EQ(polynomial_interpolation(few, vector_of({1e-310}))(0, 1), 1);
  EXPECT_REFUSED(polynomial_interpolation(few, vector_of({std::nan("")})), "point 1 is not finite");
}

}  // namespace
}  // namespace ketgrid::test
