#include "results/support.hpp"

namespace ketgrid::test {
namespace {

Observable observed(const std::string& keys, const std::string& formula) {
  return solved(keys + ", 'observables': {'f': '" + formula + "'}").observables.at(0);
}

/// Checks ⟨f⟩ of the last state, and that the stated error covers it.
void expect_mean(const std::string& keys, const std::string& formula, double wanted) {
  SCOPED_TRACE(formula + " for " + keys);
  const auto observable = observed(keys, formula);
  EXPECT_EQ(observable.warning, "");
  EXPECT_CLOSE(observable.matrix.back().back(), wanted, observable.error);
  EXPECT_LT(observable.error, 1e-8 * std::max(std::abs(wanted), 1.0));
}

const std::string ground = "'potential': 'x^2/2', 'states': 1";

TEST(Observables, OscillatorLadder) {
  const auto x = observed("'potential': 'x^2/2'", "x").matrix;
  for (int i = 0; i < 10; ++i) {
    for (int j = 0; j < 10; ++j)
      EXPECT_CLOSE(x[i][j], std::abs(i - j) == 1 ? std::sqrt(std::max(i, j) / 2.0) : 0, 1e-10);
  }
}

TEST(Observables, KinksPeaksWavesAndWeakSingularities) {
  expect_mean(ground, "step(x - 0.3)", std::erfc(0.3) / 2);
  expect_mean(ground, "abs(x)^(-0.5)", std::tgamma(0.25) / std::sqrt(pi));
  expect_mean(ground, "log(abs(x))", -std::numbers::egamma / 2 - std::log(2));
  expect_mean(ground, "1e4*exp(-1e8*(x - 0.7)^2)", 1e4 / std::sqrt(1 + 1e8) * std::exp(-0.49e8 / (1 + 1e8)));
  expect_mean(ground, "1 + cos(200*x)", 1);
  expect_mean(ground, "exp(2*i*x)", std::exp(-1));
  expect_mean(ground, "x^8", 105.0 / 16);
}

// Bethe and Salpeter, Quantum Mechanics of One- and Two-Electron Atoms, section 3.
TEST(Observables, HydrogenPowers) {
  const std::string s3 = "'potential': '-1/r', 'states': 3";
  expect_mean(s3, "r", 13.5);
  expect_mean(s3, "r^2", 207);
  expect_mean(s3, "1/r", 1.0 / 9);
  expect_mean(s3, "1/r^2", 2.0 / 27);
  expect_mean(s3, "kinetic", 1.0 / 18);
  const std::string p2 = "'potential': '-1/r', 'states': 1, 'l': 1";
  expect_mean(p2, "1/r^3", 1.0 / 24);
  expect_mean(p2, "1/r^4", 1.0 / 24);
  expect_mean("'potential': '-1/r', 'states': 1, 'dimension': 2", "1/r", 4);
}

TEST(Observables, EveryGeometry) {
  expect_mean("'geometry': 'ring', 'states': 1", "phi^2", 4 * pi * pi / 3);
  expect_mean("'geometry': 'sphere', 'states': 2, 'm': 0", "z^2", 0.6);
  expect_mean("'geometry': 'sphere', 'states': 1", "exp(x)", std::sinh(1));
  expect_mean("'potential': 'r^2/2', 'geometry': 'polar', 'states': 1, 'm': 2", "x^2", 1.5);
  expect_mean("'potential': '(rho^2 + 4*z^2)/2', 'states': 1", "r^2", 1.25);
  expect_mean("'potential': '-1/r', 'geometry': 'spherical', 'states': 1", "z^2", 1);
  expect_mean("'potential': '-1/r', 'geometry': 'spherical', 'states': 1", "abs(x)", 0.75);
  expect_mean("'potential': '-1/r', 'geometry': 'spherical', 'states': 1", "step(z)", 0.5);
  expect_mean("'potential': '-1/sqrt((x-1)^2 + y^2 + z^2)', 'states': 1", "x^2", 2);
  // In a Landau level all the energy is kinetic.
  expect_mean("'geometry': 'polar', 'magnetic_field': 2, 'states': 1, 'm': 0", "kinetic", 1);
}

TEST(Observables, FunctionsThatAreNoProduct) {
  const std::string plane = "'potential': '(x^2 + y^2)/2', 'states': 1";
  expect_mean(plane, "sqrt(x^2 + y^2)", std::sqrt(pi) / 2);
  expect_mean(plane, "abs(x - 2*y)", std::sqrt(5 / pi));
  expect_mean(plane, "cos(x*y)", 2 / std::sqrt(5));
}

TEST(Observables, FunctionsOfThreeCoordinates) {
  const std::string space = "'potential': '(x^2 + y^2 + z^2)/2', 'states': 1, 'geometry': 'cartesian'";
  expect_mean(space, "sqrt(x^2 + y^2 + z^2)", 2 / std::sqrt(pi));
  expect_mean(space, "1/(1 + x^2 + y^2 + z^2)", 2 - 2 * std::sqrt(pi) * std::exp(1) * std::erfc(1));
}

TEST(Observables, IncludeTheWeightOfAnEquation) {
  expect_mean("'equation': '-u_xx = 4*E*u', 'conditions': ['u(0) = 0', 'u(1) = 0'], 'states': 1", "x", 0.5);
  expect_mean("'equation': '-x*u_xx + (x - 1)*u_x = E*u', 'axes': {'x': {'range': [0, 'inf']}}, 'states': 3", "x", 5);
  const auto chebyshev =
      observed("'equation': '(x^2 - 1)*u_xx + x*u_x = E*u', 'axes': {'x': {'range': [-1, 1]}}, 'states': 2", "x^2");
  EXPECT_CLOSE(chebyshev.matrix[1][1], 0.75, chebyshev.error);
  EXPECT_LT(chebyshev.error, 1e-4);
}

TEST(Observables, SixDimensions) {
  const std::string keys =
      "'potential': '(a^2 + b^2 + c^2 + d^2 + f^2 + g^2)/2', 'states': 1, "
      "'axes': {'a': {}, 'b': {}, 'c': {}, 'd': {}, 'f': {}, 'g': {}}";
  expect_mean(keys, "(a + b + c + d + f + g)^2", 3);
  expect_mean(keys, "cos((a + b + c + d + f + g)/4)", std::exp(-6.0 / 64));
  expect_mean(keys, "kinetic", 1.5);
}

TEST(Observables, OnlyDivergentEntriesAreNaN) {
  const auto result =
      solved("'potential': '-1/r', 'geometry': 'spherical', 'states': 5, 'observables': {'f': '1/r^3'}");
  for (std::size_t k = 0; k < 5; ++k) {
    const auto mean = result.observables[0].matrix[k][k];
    if (result.states[k].labels.at("l") == 0) {
      EXPECT_TRUE(std::isnan(mean.real()));
    } else {
      EXPECT_CLOSE(mean, 1.0 / 24, 1e-9);
    }
  }
  EXPECT_THAT(result.warnings, testing::Contains(HasSubstr("diverges")));
}

TEST(Observables, WarnOfWhatHasNoValue) {
  EXPECT_THAT(observed(ground, "1/x").warning, HasSubstr("diverges"));
  EXPECT_THAT(observed(ground, "1/abs(x - 0.3)").warning, HasSubstr("diverges"));
  EXPECT_THAT(observed(ground, "exp(x^2)").warning, HasSubstr("diverges"));
  EXPECT_THAT(observed(ground, "sqrt(x)").warning, HasSubstr("not a finite number"));
  EXPECT_THROW(observed("'equation': '-u_xx + x^2*u = E*u'", "kinetic"), InputError);
}

TEST(Observables, OfAnExistingResult) {
  const auto result = solved("'potential': 'x^4', 'states': 3");
  const auto kinetic = observe(result, "kinetic");
  EXPECT_LT(kinetic.error, 1e-3);
  // The virial theorem.
  for (int k = 0; k < 3; ++k) EXPECT_CLOSE(kinetic.matrix[k][k], 2 * result.states[k].energy / 3, kinetic.error);
  EXPECT_THROW(observe(result, "y"), InputError);
}

}  // namespace
}  // namespace ketgrid::test
