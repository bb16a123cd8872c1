#include "angular/legendre_functions.hpp"
#include "toolkit/support.hpp"

namespace ketgrid::test {
namespace {

using SphereScheme::cotangent;
using SphereScheme::trigonometric;
using States = std::vector<SphereState<>>;

/// Yₗᵐ from the standard library, which is independent of ours.
Complex reference_harmonic(int l, int m, double theta, double phi) {
  return (m < 0 && m % 2 != 0 ? -1 : 1) * std::sph_legendre(l, abs(m), theta) * std::polar(1.0, m * phi);
}

Index exact_count(const States& states) { return std::ranges::count(states, true, &SphereState<>::exact); }

/// Expects the lowest states to be the harmonics up to `degree`, each once, and returns the worst relative error of
/// all that are exact.
template <class Real>
double worst_exact_error(const std::vector<SphereState<Real>>& states, int degree) {
  std::vector<int> seen(square(degree + 1));
  double worst = 0;
  for (std::size_t k = 0; k < states.size(); ++k) {
    const auto& state = states[k];
    const int l = k < seen.size() ? static_cast<int>(sqrt(k)) : state.l;
    if (k < seen.size() && state.exact && state.l == l && state.s == l * l + l + state.m + 1) ++seen.at(state.s - 1);
    if (state.exact)
      worst = worse(worst, to_double(abs(state.eigenvalue.real() - l * (l + 1))) / std::max(1, l * (l + 1)));
  }
  EXPECT_EQ(std::ranges::count(seen, 1), std::ssize(seen));
  return worst;
}

TEST(Sphere, Equation30IsExactForAQuarterOfItsStates) {
  for (int n = 1; n <= 15; n += 2) {
    Warnings warnings;
    const auto states = SphereGrid<>(trigonometric, n).spectrum(&warnings);
    EXPECT_EQ(states.size(), n * n);
    EXPECT_EQ(exact_count(states), square(n + 1) / 4);
    EXPECT_LT(worst_exact_error(states, n / 2), 1e-14);
    EXPECT_TRUE(warnings.empty());
  }
  EXPECT_EQ(exact_count(SphereGrid<>(trigonometric, scattered(5, 0, pi), 9).spectrum()), 9);
}

TEST(Sphere, Equation30HoldsTwelveDigitsOn201Nodes) {
  EXPECT_LT(worst_exact_error(SphereGrid<>(trigonometric, 201).spectrum(), 100), 1e-12);
}

TEST(Sphere, TheLegendreSchemeIsExactForNSquaredStates) {
  for (int n = 1; n <= 12; ++n)
    EXPECT_LT(worst_exact_error(SphereGrid<>(SphereScheme::legendre, n).spectrum(), n - 1), 2e-14);
  EXPECT_LT(worst_exact_error(SphereGrid<>(SphereScheme::legendre, scattered(6, 0, pi)).spectrum(), 5), 1e-12);
  EXPECT_LT(worst_exact_error(SphereGrid<>(SphereScheme::legendre, 256).spectrum(), 255), 1e-11);
}

TEST(Sphere, WorksInQuad) {
  EXPECT_LT(worst_exact_error(SphereGrid<Quad>(SphereScheme::legendre, 12).spectrum(), 11), 1e-31);
  EXPECT_LT(worst_exact_error(SphereGrid<Quad>(trigonometric, 9).spectrum(), 4), 1e-31);
  const SphereGrid<Quad> sphere(SphereScheme::legendre, 5);
  const auto y = sphere.harmonic(4, -3);
  EXPECT_LT(abs((sphere.l2() * y)(7).real() - 20 * y[7].real()), 1e-31);
  EXPECT_LT(abs((sphere.lz() * y)(7).real() + 3 * y[7].real()), 1e-31);
  EXPECT_REFUSED(SphereGrid<Quad>(cotangent, 3).spectrum(), "double only");
}

TEST(Sphere, TheSymmetricFormIsSimilarToTheMatrix) {
  for (const auto scheme : {trigonometric, SphereScheme::legendre}) {
    const SphereGrid<> sphere(scheme, 5);
    const auto symmetric = sphere.l2_symmetric();
    const auto s = sphere.diagonal(sphere.similarity());
    EXPECT_LT(distance((sphere.l2() * s).dense(), (s * symmetric).dense()), 1e-11);
    EXPECT_LT(distance(symmetric.dense(), symmetric.adjoint().dense()), 1e-13);
    EXPECT_LT(distance(SphereGrid<>(scheme, sphere.theta()).similarity(), sphere.similarity()), 1e-15);
  }
  EXPECT_REFUSED(SphereGrid<>(trigonometric, scattered(5, 0, pi)).l2_symmetric(), "only on the default nodes");
}

TEST(Sphere, EveryEigenpairOfTheBlocksIsOneOfTheFullOperator) {
  for (const auto& sphere :
       {SphereGrid<>(trigonometric, 5), SphereGrid<>(cotangent, 5), SphereGrid<>(SphereScheme::legendre, 4),
        SphereGrid<>(trigonometric, detail::midpoint_colatitudes<double>(5))}) {
    for (const auto& state : sphere.spectrum()) {
      const Matrix<Complex> vector = sphere.eigenvectors(state.m).col(state.l - abs(state.m));
      EXPECT_LT(distance(sphere.l2() * vector, scaled(vector, state.eigenvalue)), 1e-11);
      EXPECT_LT(distance(sphere.lz() * vector, scaled(vector, state.m)), 1e-13);
    }
  }
}

TEST(Sphere, ExactEigenvectorsInterpolateToTheHarmonics) {
  const auto theta = vector_of({0, 0.1, 1.3, 2.9, pi}), phi = vector_of({0.5, -2, 7, 1, 3});
  for (const auto scheme : {trigonometric, cotangent, SphereScheme::legendre}) {
    const SphereGrid<> sphere(scheme, 7);
    for (const auto& state : sphere.spectrum()) {
      if (!state.exact) continue;
      const auto values = sphere.interpolate(sphere.eigenvectors(state.m).col(state.l - abs(state.m)), theta, phi);
      for (Index p = 0; p < theta.size(); ++p)
        EXPECT_LT(abs(values[p] - reference_harmonic(state.l, state.m, theta[p], phi[p])), 1e-12)
            << state.l << ' ' << state.m;
    }
  }
}

TEST(Sphere, LegendreFunctionsHoldAtHighDegree) {
  // Σₘ |Yₗᵐ|² = (2l + 1)/4π, here at an angle where sinᵐθ underflows in double.
  const int l = 2500;
  double sum = 0;
  for (int m = 0; m <= l; ++m)
    sum += (m == 0 ? 1 : 2) * square(detail::legendre_functions(m, l, vector_of({0.4}))(0, l - m));
  EXPECT_NEAR(sum, l + 0.5, 1e-10);
}

TEST(Sphere, TheComponentsObeyTheAlgebraOfAngularMomentum) {
  const Complex i(0, 1);
  for (const auto& [scheme, l] :
       {std::pair{trigonometric, 3}, {cotangent, 5}, {SphereScheme::legendre, 6}, {SphereScheme::legendre, 0}}) {
    const SphereGrid<> sphere(scheme, 7);
    const auto lx = sphere.lx(), ly = sphere.ly(), lz = sphere.lz();
    for (int m = -l; m <= l; ++m) {
      const Matrix<Complex> y = sphere.harmonic(l, m);
      EXPECT_LT(distance((lx * ly - ly * lx) * y, i * lz * y), 1e-12);
      EXPECT_LT(distance((lx * lx + ly * ly + lz * lz) * y, sphere.l2() * y), 1e-11);
      if (m == l) continue;
      const Matrix<Complex> above = sphere.harmonic(l, m + 1);
      const double step = sqrt(l * (l + 1) - m * (m + 1));
      EXPECT_LT(distance(sphere.raising() * y, scaled(above, step)), 1e-13);
      EXPECT_LT(distance(sphere.lowering() * above, scaled(y, step)), 1e-13);
    }
  }
}

TEST(Sphere, TransformsGoBetweenValuesAndCoefficients) {
  for (const auto scheme : {trigonometric, cotangent, SphereScheme::legendre}) {
    const SphereGrid<> sphere(scheme, 9);
    Vector<Complex> coefficients(square(sphere.max_degree() + 1));
    for (Index k = 0; k < coefficients.size(); ++k) coefficients[k] = std::polar(1.0, 1.0 * k * k);
    Complex expected = 0;
    for (int l = 0; l <= sphere.max_degree(); ++l)
      for (int m = -l; m <= l; ++m)
        expected += coefficients[l * l + l + m] * reference_harmonic(l, m, sphere.theta()[2], sphere.phi()[1]);
    const auto values = sphere.to_values(coefficients);
    EXPECT_LT(abs(values[2 + 9] - expected), 1e-13);
    EXPECT_LT(distance(sphere.to_coefficients(values), coefficients), 1e-13);
  }
}

TEST(Sphere, SaysWhyASizeOrNodeIsRefused) {
  EXPECT_REFUSED(SphereGrid<>(trigonometric, 4), "odd number of theta nodes");
  EXPECT_REFUSED(SphereGrid<>(trigonometric, 5, 6), "must be odd");
  EXPECT_REFUSED(SphereGrid<>(trigonometric, 5, 3), "at least 5");
  EXPECT_REFUSED(SphereGrid<>(SphereScheme::legendre, 4, 5), "at least 7");
  EXPECT_REFUSED(SphereGrid<>(cotangent, vector_of({1, 2, pi})), "node 3 lies on a pole");
  EXPECT_REFUSED(SphereGrid<>(cotangent, 3).eigenvectors(4), "m = -3 to 3");
}

TEST(PaperErrors, Equation35HasFewerExactStatesThanClaimed) {
  for (const auto& [n, eigenvalues, eigenpairs] : {std::tuple{3, 10, 9}, {5, 26, 16}, {7, 50, 29}, {9, 82, 46}}) {
    const auto states = SphereGrid<>(cotangent, n).spectrum();
    const int top = n;
    EXPECT_EQ(std::ranges::count_if(states, [&](const auto& state) { return state.l <= top && state.error < 1e-6; }),
              eigenvalues);
    EXPECT_EQ(exact_count(states), eigenpairs);
  }
  for (const auto& state : SphereGrid<>(cotangent, scattered(7, 0, pi)).spectrum())
    EXPECT_EQ(state.exact, state.l <= 5 && state.l % 2 == 1);
}

TEST(Sphere, ReportsWhatEquation30LosesOnMidpoints) {
  const auto warnings_for = [](Index n) {
    Warnings warnings;
    (void)SphereGrid<>(trigonometric, detail::midpoint_colatitudes<double>(n)).spectrum(&warnings);
    return warnings;
  };
  EXPECT_THAT(warnings_for(5), testing::Contains(testing::HasSubstr("are complex")));
  EXPECT_THAT(warnings_for(61), testing::Contains(testing::HasSubstr("rounding spoils")));
}

}  // namespace
}  // namespace ketgrid::test
