#include "components/support.hpp"

namespace ketgrid::component_tests {
namespace {

const std::string dirac_oscillator = "hamiltonian=[['1', 'p + 0.7*i*x'], ['p - 0.7*i*x', '-1']]\n";

std::string dirac_hydrogen(int kappa) {
  return fmt::format(R"toml(equation = ["(1 - 0.5/r)*f - g' + k*g/r = E*f", "f' + k*f/r - (1 + 0.5/r)*g = E*g"]
                            fields = ["f", "g"]
                            parameters.k = {}
                            axes.r.range = [0, inf])toml",
                     kappa);
}

// E = 1 and ±√(1 + 1.4 n). A truncated basis adds a false level at −1.
TEST(Systems, TheDiracOscillatorHasNoLevelAtMinusOne) {
  const double a = std::sqrt(2.4), b = std::sqrt(3.8), c = std::sqrt(5.2);
  expect_levels(dirac_oscillator + "near=[0.3, 0]", {1, a, b, -a, c, -b});
  expect_levels(dirac_oscillator + "near=[-1, 0]", {-a, -b, -c});
}

// Sommerfeld's formula. For κ > 0 the level without a radial node does not exist.
TEST(Systems, DiracHydrogenHasNoSpuriousLevel) {
  for (const int kappa : {-1, 1}) {
    Levels exact;
    for (int n = kappa > 0 ? 1 : 0; exact.size() < 3; ++n)
      exact.emplace_back(1 / std::hypot(1, 0.5 / (n + std::sqrt(kappa * kappa - 0.25))));
    const auto result = expect_levels(dirac_hydrogen(kappa) + "\nnear=[0.5, 0]", exact);
    // The mean of β is ∂E/∂m = E.
    for (const auto& state : result.states) EXPECT_NEAR(state.weights.at(0) - state.weights.at(1), state.energy, 1e-6);
  }
}

// With the true fine-structure constant, the power of r at the nucleus is within 3e-5 of a whole number.
TEST(Systems, DiracHydrogenWithAWeakCoupling) {
  constexpr double alpha = 1 / 137.035999177;
  expect_levels(fmt::format(R"toml(equation = ["(1 - a/r)*f - g' - g/r = E*f", "f' - f/r - (1 + a/r)*g = E*g"]
                                   fields = ["f", "g"]
                                   parameters.a = {}
                                   near = [0.99997, 0]
                                   axes.r.range = [0, inf])toml",
                            alpha),
                {std::sqrt(1 - alpha * alpha)});
}

// Each sine gives a 2 × 2 matrix.
TEST(Systems, TwoStringsOfUnequalTension) {
  expect_levels(coupled_strings, levels_of_pairs(6, [](int n) {
                  const double square = std::pow((n + 1) * pi, 2);
                  return std::array{square, 3.0, 2 * square};
                }));
}

// E² + 0.6 E = −(nπ)².
TEST(Systems, APolynomialInE) {
  const auto level = [](int n) { return Complex(-0.3, std::sqrt(n * n * pi * pi - 0.09)); };
  expect_levels(R"toml(equation = "u'' = (E^2 + 0.6*E)*u"
                       conditions = ["u(0) = 0", "u(1) = 0"]
                       near = [0, 7])toml",
                {level(2), level(3), level(1)});
  expect_levels(R"toml(equation = "-u'' + x^2*u = E^3*u"
                       near = [1, 0])toml",
                {1, std::cbrt(3), std::cbrt(5)});
}

// Eady's growth rate.
TEST(Systems, EOnlyInTheConditions) {
  const double rate = std::sqrt((0.8 - std::tanh(0.8)) * (1 / std::tanh(0.8) - 0.8)) / 1.6;
  expect_levels(R"toml(equation = "u'' - 1.6^2*u = 0"
                       conditions = ["E*u'(0) + u(0) = 0", "(E - 1)*u'(1) + u(1) = 0"])toml",
                {{0.5, -rate}, {0.5, rate}});
}

TEST(Systems, ABoundaryValueProblemListsOneFieldAfterTheOther) {
  const auto result = solved(sine_and_cosine);
  ASSERT_EQ(result.values.size(), 6);
  const double error = result.error.value_or(1);
  EXPECT_LT(error, 1e-10);
  for (std::size_t k = 0; k < 3; ++k) {
    EXPECT_CLOSE(result.values[k], std::sin(result.problem.probe[k][0]), error + 1e-15);
    EXPECT_CLOSE(result.values[3 + k], std::cos(result.problem.probe[k][0]), error + 1e-15);
  }
  EXPECT_CLOSE(Wavefunction(result).component(1)({0.7}), std::cos(0.7), 1e-9);
  EXPECT_THAT(to_csv(result), testing::StartsWith("x,f,g,error,converged\n0.25,0.2474"));
}

TEST(Systems, DescendingGivesTheHighestFirst) {
  expect_levels("equation='u_xx - x^2*u = E*u'\norder='descending'", {-1, -3, -5});
  expect_levels(R"toml(equation = ["a'' - x^2*a + 0.5*b = E*a", "b'' - x^2*b + 0.5*a = E*b"]
                       fields = ["a", "b"]
                       order = "descending")toml",
                {-0.5, -1.5, -2.5, -3.5});
}

TEST(Systems, ASpectrumWithoutAnEndAsksForNear) {
  for (const auto& toml : {dirac_oscillator, dirac_hydrogen(-1), coupled_strings + "\norder='descending'"})
    EXPECT_THAT([&] { solved(toml); }, testing::ThrowsMessage<IllPosedError>(HasSubstr("with near"))) << toml;
}

TEST(Systems, RefusalsNameTheEntry) {
  expect_refusal("potential=[['x^2', '1'], ['1']]", "row 2 has 1 entry");
  expect_refusal("potential=[['x^2', '1', '0'], ['1', 'x^2', '0']]", "2 rows, and row 1 has 3 entries");
  expect_refusal("potential=[['x^2', '1'], ['1', 'x^']]", "row 2, column 2");
  expect_refusal("potential=[['x^2', '1', '0'], ['1', 'x^2', 'x'], ['0', '-x', 'x^2']]",
                 "row 2, column 3 is not the same as row 3, column 2");
  expect_refusal("potential=[['r^2', '1'], ['1', 'r^2']]\nl=[0, 1, 2]",
                 "l has 3 entries, but the potential has 2 rows");
  expect_refusal("potential=[['x^2', '1'], ['1', 'x^2']]\nmass=[1, 2, 3]", "mass has 3 entries");
  expect_refusal("potential=[['x^2', '1'], ['1', 'x^2']]\nspin=1", "the potential has 2 rows");
  expect_refusal("potential='x^2'\nspin=0.3", "spin must be 0, 1/2, 1");
  expect_refusal("equation=['-a_xx = E*b', '-b_xx = E*a', 'a = b']\nfields=['a', 'b']", "3 equations for 2 fields");
  expect_refusal("equation=['-a_xx = E*a', 'a = 0']\nfields=['a', 'b']", "no equation has b");
  expect_refusal("equation=['-a_xx = E*a', 'a = 0']\nfields=['a', 'a']", "a is given twice");
}

}  // namespace
}  // namespace ketgrid::component_tests
