#include "problem/expansion.hpp"
#include "results/support.hpp"

namespace ketgrid::test {
namespace {

/// The normalised Hermite function.
double oscillator_state(unsigned n, double x) {
  return std::hermite(n, x) * std::exp(-x * x / 2) / std::sqrt(std::sqrt(pi) * std::pow(2, n) * std::tgamma(n + 1));
}

double orthonormality_error(const Result& result) {
  const auto samples = sample(result);
  double worst = 0;
  for (std::size_t i = 0; i < samples.values.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      std::complex<double> sum = i == j ? -1 : 0;
      for (std::size_t p = 0; p < samples.weights.size(); ++p)
        sum += samples.weights[p] * std::conj(samples.values[i][p]) * samples.values[j][p];
      if (!(std::abs(sum) <= worst)) worst = std::abs(sum);
    }
  }
  return worst;
}

TEST(Wavefunctions, OscillatorHasHermiteSignsAtEveryResolution) {
  for (const std::string tolerance : {"1e-5", "1e-8", "1e-12"}) {
    const auto result =
        solved("'potential': 'x^2/2', 'states': 12, 'observables': {'x': 'x'}, 'tolerance': " + tolerance);
    for (unsigned n = 0; n < 12; ++n) {
      const Wavefunction psi(result, n);
      EXPECT_TRUE(psi.is_real());
      for (const double x : {-2.3, 0.0, 0.4, 3.1})
        EXPECT_CLOSE(psi({x}), oscillator_state(n, x), 10 * std::stod(tolerance));
      EXPECT_EQ(psi({1e3}), 0.0);
    }
  }
}

TEST(Wavefunctions, RadialStatesAreReducedAndStartUpward) {
  const auto result = solved("'potential': '-1/r', 'states': 2, 'observables': {'r': 'r'}");
  for (const double r : {1e-9, 0.5, 3.0}) {
    EXPECT_CLOSE(Wavefunction(result, 0)({r}), 2 * r * std::exp(-r), 1e-8 * r);
    EXPECT_CLOSE(Wavefunction(result, 1)({r}), r * (1 - r / 2) * std::exp(-r / 2) / std::sqrt(2), 1e-8 * r);
  }
}

TEST(Wavefunctions, HaveTheirLimitsAtSingularEnds) {
  const auto state = [](const std::string& keys) {
    return Wavefunction(solved(keys + ", 'states': 1, 'observables': {'one': '1'}"));
  };
  const double top = 1 / std::sqrt(pi);
  for (const double r : {0.0, 1e-20, 1e-9}) {
    EXPECT_CLOSE(state("'potential': '-1/r', 'geometry': 'spherical'")({r, 1, 2}), top, 1e-8);
    EXPECT_CLOSE(state("'potential': '-1/sqrt(x^2 + y^2 + z^2)'")({r, 0, 0}), top, 1e-8);
    EXPECT_CLOSE(state("'potential': 'r^2/2', 'geometry': 'polar'")({r, 1}), top, 1e-8);
    EXPECT_CLOSE(state("'potential': 'r^2/2', 'geometry': 'polar', 'm': 1")({r, 0}), top * r, 1e-4 * r);
    EXPECT_CLOSE(state("'potential': '-1/r', 'dimension': 2")({r}), 4 * std::sqrt(r), 1e-6 * std::sqrt(r));
    EXPECT_CLOSE(state("'equation': 'u_xx + 2*u_x/x = -E*u', 'conditions': ['u_x(0) = 0', 'u(1) = 0']")({r}),
                 pi * std::sqrt(2), 1e-8);
  }
}

TEST(Wavefunctions, ASolutionKeepsItsLimitAtInfinity) {
  const Wavefunction u(solved("'equation': 'u_xx = u - 1', 'conditions': ['u(0) = 0', 'u(inf) = 1']"));
  EXPECT_CLOSE(u({1e6}), 1.0, 1e-10);
  EXPECT_EQ(u({-1}), 0.0);
}

TEST(Wavefunctions, OfAnEquationAreOrthonormalWithItsWeight) {
  const auto result = solved("'equation': '-u_xx + 2*x*u_x = E*u', 'states': 6, 'observables': {'f': 'x^2'}");
  EXPECT_LT(orthonormality_error(result), 1e-9);
  for (unsigned n = 0; n < 6; ++n) {
    EXPECT_CLOSE(result.observables[0].matrix[n][n], n + 0.5, 1e-9);
    for (const double x : {-2.3, 0.4, 3.1})
      EXPECT_CLOSE(Wavefunction(result, n)({x}), oscillator_state(n, x) * std::exp(x * x / 2), 1e-8);
  }
}

TEST(Wavefunctions, BlochStatesContinueBeyondTheCell) {
  const auto result = solved("'kinetic': 1, 'states': 2, 'axes': {'x': {'range': [0, 2], 'boundary': {'bloch': 1}}}");
  const Wavefunction psi(result);
  EXPECT_FALSE(psi.is_real());
  for (const double x : {-7.3, 0.0, 1.1, 2.0, 5.0}) EXPECT_CLOSE(psi({x}), std::polar(std::sqrt(0.5), x / 2), 1e-8);
}

TEST(Wavefunctions, SignsDoNotDependOnTheResolution) {
  for (const std::string keys : {"'potential': 'x^4 - 8*x^2 + 0.3*x', 'states': 12",
                                 "'potential': 'x^4 + 2*y^2 + x^2*y^2 + 0.3*x*y', 'states': 6",
                                 "'potential': '-3*cos(theta) + sin(theta)*sin(phi)*cos(theta)', 'states': 6",
                                 "'potential': 'r^4', 'geometry': 'polar', 'magnetic_field': 0.7, 'states': 6"}) {
    const auto coarse = solved(keys + ", 'tolerance': 1e-6");
    const auto fine = sample(solved(keys + ", 'tolerance': 1e-11"));
    const std::vector<std::span<const double>> points(fine.coordinates.begin(), fine.coordinates.end());
    for (std::size_t k = 0; k < fine.values.size(); ++k) {
      const auto values = Wavefunction(coarse, k).at(points);
      std::complex<double> overlap = 0;
      for (std::size_t p = 0; p < values.size(); ++p)
        overlap += fine.weights[p] * std::conj(values[p]) * fine.values[k][p];
      EXPECT_CLOSE(overlap, 1.0, 1e-2) << " for state " << k << " of " << keys;
    }
  }
}

TEST(Wavefunctions, AreOrthonormalOnTheSolversGrid) {
  for (const std::string keys :
       {"'potential': 'abs(x)'", "'potential': '-1/r', 'dimension': 2, 'states': 4", "'geometry': 'ring'",
        "'geometry': 'sphere'", "'potential': 'x^2 + y^2 + x*y', 'states': 4",
        "'geometry': 'polar', 'axes': {'r': {'range': [0, 1]}}, 'states': 5",
        "'equation': '-x*u_xx + (x - 1.5)*u_x = E*u', 'axes': {'x': {'range': [0, 'inf']}}, 'states': 3",
        "'potential': '-1/r', 'geometry': 'spherical', 'states': 5"}) {
    EXPECT_LT(orthonormality_error(solved(keys)), 1e-9) << keys;
  }
}

TEST(Wavefunctions, FiveDimensionsGetASmallGridThatStillIntegrates) {
  const auto result = solved(
      "'potential': 'a^2 + 1.1*b^2 + 1.2*c^2 + 1.3*d^2 + f^2/50', 'states': 6, "
      "'axes': {'a': {}, 'b': {}, 'c': {}, 'd': {}, 'f': {}}");
  EXPECT_LT(orthonormality_error(result), sample(result).error + 1e-13);
  EXPECT_LT(sample(result).error, 1e-9);
}

TEST(Wavefunctions, TakeTheProblemsCoordinatesWhateverTheSolverUsed) {
  const Wavefunction hydrogen(solved("'potential': '-1/sqrt(x^2 + y^2 + (z-2)^2)', 'states': 1"));
  EXPECT_CLOSE(hydrogen({0.3, 0.4, 0.8}), std::exp(-1.3) / std::sqrt(pi), 1e-6);

  // The normal modes (x ± y)/√2 have frequencies 3 and 1.
  const Wavefunction valley(solved("'potential': '9*(x+y)^2/4 + (x-y)^2/4', 'states': 1"));
  const auto values = valley.on_grid({{0.1, 0.5}, {-0.3}});
  const auto exact = [](double x, double y) {
    return std::pow(3, 0.25) / std::sqrt(pi) * std::exp(-0.75 * (x + y) * (x + y) - (x - y) * (x - y) / 4);
  };
  EXPECT_CLOSE(values.at(0), exact(0.1, -0.3), 1e-6);
  EXPECT_CLOSE(values.at(1), exact(0.5, -0.3), 1e-6);
}

TEST(Wavefunctions, HarmonicsAreEvaluatedExactly) {
  struct OneState : detail::Wavefunctions {
    [[nodiscard]] std::size_t size() const override { return 1; }
    [[nodiscard]] detail::Expansion expansion(std::size_t /*position*/) const override {
      const detail::Factor factor{detail::Harmonics{{{3, 1}, {2, -2}, {5, 1}, {4, 0}}}};
      return {{std::make_shared<const detail::Factor>(factor)}, {0.5, -0.5, 0.5, 0.5}};
    }
  };
  // Without `states` it counts as a solution, whose phase is left alone.
  const Wavefunction psi(
      Result{.problem = problem_of("'geometry': 'sphere'"), .wavefunctions = std::make_shared<OneState>()});
  for (const double theta : {0.0, 0.3, 2.9}) {
    const auto y = [&](unsigned l, int m) {
      return std::sph_legendre(l, std::abs(m), theta) * std::polar(1.0, m * -0.8);
    };
    EXPECT_CLOSE(psi({theta, -0.8}), (y(3, 1) - y(2, -2) + y(5, 1) + y(4, 0)) / 2.0, 1e-14);
  }
}

TEST(Wavefunctions, ASolutionKeepsItsSignAndSize) {
  const Wavefunction u(solved("'equation': 'u_xx = 6*x', 'conditions': ['u(0) = 0', 'u(2) = -2'], 'probe': [[1]]"));
  EXPECT_CLOSE(u({0.5}), 0.125 - 2.5, 1e-10);
}

TEST(Wavefunctions, RefuseBadArguments) {
  const auto result = solved("'potential': 'x^2', 'states': 2");
  EXPECT_THAT([&] { Wavefunction(result, 2); }, ThrowsMessage<InputError>(HasSubstr("the result has 2")));
  EXPECT_THROW(Wavefunction(result, 0)({1, 2}), InputError);
  EXPECT_THROW(Wavefunction(result, 0)({std::nan("")}), InputError);
  EXPECT_THROW(sample(Result{}), InputError);
}

}  // namespace
}  // namespace ketgrid::test
