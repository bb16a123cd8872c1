#include <numbers>

#include "ketgrid/wavefunctions.hpp"
#include "space/support.hpp"

namespace ketgrid::space_tests {
namespace {

/// The states are orthonormal, and T + V is diagonal between them with the levels on its diagonal.
void expect_eigenstates(Problem problem) {
  problem.states = 3;
  problem.observables = {{"one", "1"}, {"t", "kinetic"}, {"v", problem.potential}};
  const auto result = solve(problem);
  for (std::size_t i = 0; i < 3; ++i) {
    for (std::size_t j = 0; j < 3; ++j) {
      const auto entry = [&](int k) { return result.observables[k].matrix[i][j]; };
      EXPECT_LT(std::abs(entry(0) - (i == j ? 1.0 : 0.0)), 1e-9) << problem.potential;
      EXPECT_LT(std::abs(entry(1) + entry(2) - (i == j ? result.states[i].energy : 0.0)), 1e-8) << problem.potential;
    }
  }
}

TEST(GridStates, OnEveryKindOfAxis) {
  expect_eigenstates({.potential = "(1 + x^2)*(1 + y^2)"});
  expect_eigenstates({.potential = "-3*z + x*z + y", .geometry = Geometry::sphere});
  expect_eigenstates({.potential = "r^2/2 + 0.3*x", .geometry = Geometry::polar});
  expect_eigenstates(
      {.potential = "cos(x)*y", .axes = {ranged("x", 0, "2*pi", Boundary::bloch(1)), ranged("y", 0, 2)}});
}

TEST(GridStates, CoupledOscillatorIsTheRightGaussian) {
  // The normal modes (x ± y)/√2 have the frequencies 2 and 1.
  const auto result = solve({.potential = "(x + y)^2 + (x - y)^2/4", .states = 1, .observables = {{"xy", "x*y"}}});
  EXPECT_NEAR(result.observables[0].matrix[0][0].real(), -0.125, 1e-10);
  const double peak = std::pow(2.0, 0.25) / std::sqrt(std::numbers::pi);
  EXPECT_NEAR(std::abs(Wavefunction(result)({0.5, 0.2})), peak * std::exp(-0.49 / 2 - 0.09 / 4), 1e-9);
}

TEST(GridStates, HydrogenInCartesianCoordinates) {
  const auto result = solve({.potential = "-1/sqrt((x - 1)^2 + y^2 + z^2)", .states = 1, .observables = {{"x", "x"}}});
  EXPECT_NEAR(std::abs(Wavefunction(result)({1.6, 0, 0.8})), std::exp(-1) / std::sqrt(std::numbers::pi), 1e-9);
}

}  // namespace
}  // namespace ketgrid::space_tests
