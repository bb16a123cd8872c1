#include "toolkit/support.hpp"

namespace ketgrid::test {
namespace {

/// The largest error of the rule on ∫ Tₖ for the given degrees; `moment` is the true value.
template <class Real, class Moment>
double chebyshev_moment_error(const Quadrature<Real>& rule, Index degree, Moment moment) {
  std::vector<Real> sums(degree + 1);
  Real* sum = sums.data();
  for (Index j = 0; j < rule.nodes.size(); ++j) {
    const Real x = rule.nodes[j];
    Real value = rule.weights[j], previous = x * value;
    for (Index k = 0; k <= degree; ++k) {
      sum[k] += value;
      const Real next = 2 * x * value - previous;
      previous = value, value = next;
    }
  }
  double worst = 0;
  for (Index k = 0; k <= degree; ++k) worst = worse(worst, to_double(abs(sum[k] - moment(k))));
  return worst;
}

template <class Real>
Real flat_moment(Index k) {
  return k % 2 == 1 ? Real(0) : Real(2) / (1 - k * k);
}

/// Σ w xᵏ over its true value, less 1, in logarithms so that a high power does not overflow.
double moment_ratio_error(const Quadrature<double>& rule, int k, double log_moment) {
  double sum = 0;
  for (Index j = 0; j < rule.nodes.size(); ++j)
    sum += k == 0 ? rule.weights[j] / exp(log_moment)
                  : exp(std::log(rule.weights[j]) + k * std::log(abs(rule.nodes[j])) - log_moment);
  return abs(sum - 1);
}

std::vector<Index> sizes_to_test() {
  std::vector<Index> sizes{2000};
  for (Index n = 1; n <= 300; ++n) sizes.push_back(n);
  return sizes;
}

TEST(Nodes, RulesOnTheIntervalAreExactToTheirDegreeAtEverySize) {
  const auto arcsine_moment = [](Index k) { return k == 0 ? pi : 0; };
  // With ω = 1 − x, from x Tₖ = (Tₖ₋₁ + Tₖ₊₁)/2.
  const auto ramp_moment = [](Index k) {
    return flat_moment<double>(k) - (flat_moment<double>(abs(k - 1)) + flat_moment<double>(k + 1)) / 2;
  };
  for (const Index n : sizes_to_test()) {
    const double tolerance = 16 * n * eps;
    ASSERT_LT(chebyshev_moment_error(legendre(n), 2 * n - 1, flat_moment<double>), tolerance) << n;
    ASSERT_LT(chebyshev_moment_error(radau(n), 2 * n - 2, flat_moment<double>), tolerance) << n;
    ASSERT_LT(chebyshev_moment_error(lobatto(n + 1), 2 * n - 1, flat_moment<double>), tolerance) << n;
    ASSERT_LT(chebyshev_moment_error(jacobi(n, 1, 0), 2 * n - 1, ramp_moment), tolerance) << n;
    ASSERT_LT(chebyshev_moment_error(chebyshev(n), 2 * n - 1, arcsine_moment), tolerance) << n;
    ASSERT_LT(chebyshev_moment_error(chebyshev_lobatto(n + 1), 2 * n - 1, arcsine_moment), tolerance) << n;
  }
}

TEST(Nodes, UnboundedRulesGiveTheGammaFunctionAtEverySize) {
  for (const Index n : sizes_to_test()) {
    const auto gaussian = hermite(n), exponential = laguerre(n, 0.5);
    ASSERT_TRUE(std::is_sorted(gaussian.nodes.begin(), gaussian.nodes.end(), std::less_equal<>())) << n;
    ASSERT_TRUE(std::is_sorted(exponential.nodes.begin(), exponential.nodes.end(), std::less_equal<>())) << n;
    for (const int k : {0, 1, static_cast<int>(std::min<Index>(n - 1, 200))}) {
      if (k >= n) continue;
      ASSERT_LT(moment_ratio_error(gaussian, 2 * k, std::lgamma(k + 0.5)), 1e-12) << n;
      ASSERT_LT(moment_ratio_error(exponential, 2 * k + 1, std::lgamma(2 * k + 2.5)), 2e-12) << n;
    }
  }
}

TEST(Nodes, JacobiWithHalfExponentsIsChebyshev) {
  for (const Index n : {1, 2, 7, 2000}) {
    EXPECT_LT(distance(jacobi(n, -0.5, -0.5).nodes, chebyshev(n).nodes), eps);
    EXPECT_LT(distance(jacobi(n, -0.5, -0.5).weights, chebyshev(n).weights), 1e-12 / n);
  }
  EXPECT_LT(distance(jacobi<Quad>(40, -0.5, -0.5).nodes, chebyshev<Quad>(40).nodes), 1e-33);
}

TEST(Nodes, QuadRulesAreExactToQuadPrecision) {
  EXPECT_LT(chebyshev_moment_error(legendre<Quad>(100), 199, flat_moment<Quad>), 1e-31);
  EXPECT_LT(chebyshev_moment_error(lobatto<Quad>(31), 59, flat_moment<Quad>), 1e-31);
  EXPECT_LT(chebyshev_moment_error(radau<Quad>(30), 58, flat_moment<Quad>), 1e-31);
  EXPECT_LT(abs(hermite<Quad>(3).nodes[2] - sqrt(Quad(1.5))), 1e-33);
  EXPECT_LT(abs(laguerre<Quad>(2).weights[0] - (2 + sqrt(Quad(2))) / 4), 1e-33);
}

TEST(Nodes, EquispacedIsEquation20) {
  EXPECT_EQ(distance(equispaced(4).nodes, vector_of({-pi / 2, 0, pi / 2, pi})), 0);
  EXPECT_EQ(equispaced(4).weights[1], pi / 2);
}

TEST(Nodes, RefusesBadArguments) {
  EXPECT_REFUSED(legendre(0), "at least 1 node");
  EXPECT_REFUSED(lobatto(1), "at least 2 nodes");
  EXPECT_REFUSED(jacobi(3, -1, 0), "alpha must be above -1");
  EXPECT_REFUSED(laguerre(3, std::nan("")), "alpha");
  EXPECT_REFUSED(laguerre(3, 500), "overflow");
  EXPECT_THROW(legendre(Index{1} << 40), ResourceError);
}

TEST(Equilibrium, GivesTheClassicalZeros) {
  for (const Index n : {1, 2, 5, 40}) {
    EXPECT_LT(distance(equilibrium_nodes(n, "exp(-x^2/2)"), hermite(n).nodes), 1e-14) << n;
    EXPECT_LT(distance(equilibrium_nodes(n, "sqrt(1-x^2)"), legendre(n).nodes), 4 * eps) << n;
    EXPECT_LT(distance(equilibrium_nodes(n, "x*exp(-x/2)"), laguerre(n, 1).nodes), 1e-12) << n;
    EXPECT_LT(distance(equilibrium_nodes(n, "(1-x)^2*(1+x)^0.25", {{-1, 1}}), jacobi(n, 3, -0.5).nodes), 4 * eps) << n;
  }
  EXPECT_LT(distance(equilibrium_nodes(800, "exp(-x^2/2)"), hermite(800).nodes), 1e-13);  // γ underflows there.
  const auto in_quad = equilibrium_nodes<Quad>(
      9, [](const Quad& x) { return -x; }, -detail::infinity, detail::infinity);
  EXPECT_LT(distance(in_quad, hermite<Quad>(9).nodes), 1e-32);
}

TEST(Equilibrium, FindsAnyScaleAndPlace) {
  const auto zeros = hermite(6).nodes;
  EXPECT_NEAR(equilibrium_nodes(6, "exp(-(x-5000)^2/2)", {{-detail::infinity, detail::infinity}})[5], 5000 + zeros[5],
              1e-11);
  EXPECT_NEAR(equilibrium_nodes(1, "exp(-(x-3)^4)")[0], 3, 1e-14);
  EXPECT_NEAR(equilibrium_nodes(6, "exp(-(x/1e6)^2/2)")[5], 1e6 * zeros[5], 1e-8);
  EXPECT_NEAR(equilibrium_nodes(6, "exp(-(x*1e6)^2/2)")[5], 1e-6 * zeros[5], 1e-20);
}

TEST(Equilibrium, SolvesEquation3WhereLogGammaIsNotConcave) {
  const auto x = equilibrium_nodes(11, "exp(-(x^2-4)^2)");
  for (const double node : x) {
    double sum = 0;
    for (const double other : x) sum += node == other ? 0 : 1 / (node - other);
    EXPECT_NEAR(sum, 4 * node * (node * node - 4), 1e-12);
  }
}

TEST(Equilibrium, SaysWhenThereIsNoSolution) {
  EXPECT_REFUSED(equilibrium_nodes(4, "1"), "run off to infinity");
  EXPECT_REFUSED(equilibrium_nodes(1, "tanh(x)"), "run off to infinity");
  EXPECT_REFUSED(equilibrium_nodes(4, "exp(x^2)"), "run off to infinity");
  EXPECT_REFUSED(equilibrium_nodes(8, "1/(1+x^2)"), "run off to infinity");
  EXPECT_REFUSED(equilibrium_nodes(4, "1", {{0, 1}}), "keep them from the end");
  EXPECT_REFUSED(equilibrium_nodes(9, "exp(-x^2/2)", {{-1, 1}}), "keep them from the end");
  EXPECT_REFUSED(equilibrium_nodes(4, "sqrt(1-x^2)", {{-2, 2}}), "not finite at x");
  EXPECT_REFUSED(equilibrium_nodes(4, "x", {{1, 0}}), "must increase");
}

TEST(Equilibrium, ColatitudesSolveEquation33) {
  EXPECT_NEAR(colatitude_nodes(3)[0], 0.4492149964, 1e-10);
  for (const Index n : {1, 2, 3, 4, 5, 50, 201, 1000}) {
    const auto theta = colatitude_nodes(n);
    for (Index j = 0; 2 * j < n; ++j) {
      double sum = 1 / std::tan(theta[j]), size = 1;
      for (Index l = 0; l < n; ++l) {
        const double term = l == j ? 0 : 1 / std::tan((theta[j] - theta[l]) / 2);
        sum += term, size += abs(term);
      }
      ASSERT_LT(abs(sum), 8 * n * eps * size) << n << ' ' << j;
    }
  }
}

// The gradient of log U, as section 4.1 prints it, is cot θⱼ + ½Σ′cot((θⱼ − θₗ)/2); that needs sin θ under a root.
TEST(PaperErrors, TheNodesOfEquation33AreNotCriticalPointsOfU) {
  const auto theta = colatitude_nodes(3);
  const double pairs = (1 / std::tan((theta[0] - theta[1]) / 2) + 1 / std::tan((theta[0] - theta[2]) / 2)) / 2;
  EXPECT_NEAR(1 / std::tan(theta[0]) + pairs, 1.037, 1e-3);
  EXPECT_NEAR(0.5 / std::tan(theta[0]) + pairs, 0, 1e-14);
}

}  // namespace
}  // namespace ketgrid::test
