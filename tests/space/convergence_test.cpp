#include <fmt/core.h>

#include "space/support.hpp"

namespace ketgrid::space_tests {
namespace {

TEST(Charts, ValleyDecidesWhateverTheSpelling) {
  const auto cylindrical = solve({.potential = "-1/sqrt(rho^2 + z^2) + z^2/2", .states = 4, .tolerance = 1e-9});
  for (const auto* potential : {"-1/r + z^2/2", "-1/r + (r*cos(theta))^2/2", "-1/r + x^2/2"}) {
    expect_levels({.potential = potential, .geometry = Geometry::spherical, .tolerance = 1e-7}, cylindrical.energies(),
                  1e-9);
  }
}

TEST(Charts, KinksThatMeetInAPointConverge) {
  // In u and w, this is a sum of two linear wells, whose levels follow from the zeros of Ai′ and Ai.
  const double unit = std::cbrt(0.5);
  const Levels well{1.018792971647471 * unit, 2.338107410459767 * unit};
  expect_levels({.potential = "abs(0.8*x + 0.6*y) + abs(0.8*y - 0.6*x) + 1e-12*abs(x)", .tolerance = 1e-8},
                lowest_sums({well, well}, 3), 3e-12);
}

TEST(Convergence, UnequalDotsAtDefaultSettings) {
  // From finite elements; the next level is positive in a box of half-width 70.
  expect_within_errors(solve({.potential = "-5*exp(-((x + 2)^2 + y^2)) - 3*exp(-((x - 2)^2 + (y - 1)^2))"}),
                       {-2.357864271339149, -1.0761106809585432, -0.39315163615956195, -0.3916365804082016}, 3e-7);
}

TEST(Convergence, OpticalLatticeInATrap) {
  // From a sinc grid.
  expect_levels(
      {.potential = "10*(sin(x)^2 + sin(y)^2 + 0.5*cos(x)*cos(y)) + 0.005*((x - 1)^2 + y^2)", .tolerance = 1e-6},
      {-0.21142189529912989, -0.18002143145763366, -0.1800214309230839, -0.14862096710807765, -0.04552742507823773},
      2e-10);
}

TEST(Convergence, CoarseHermiteGridIsNotStretchedAstray) {
  Problem problem{.tolerance = 1e-2};
  const std::array stiffness{"0.5", "0.65", "0.85", "1.05", "1.3", "1.6"};
  for (std::size_t k = 0; k < stiffness.size(); ++k) {
    problem.axes.push_back({.name = fmt::format("q{}", k)});
    problem.potential += fmt::format(" + {0}*q{1}^2 + 0.02*q{1}^4", stiffness[k], k);
    if (k > 0) problem.potential += fmt::format(" + q{0}*q{1}*(0.05*q{0} + 0.05*q{1} + 0.02*q{0}*q{1})", k, k - 1);
  }
  // From a selected basis of oscillator functions.
  const auto result =
      expect_levels(problem, {4.2092681558327, 5.2683274927796, 5.4022536159969, 5.5545965986299, 5.6928580690942,
                              5.8502775862933, 6.0192322857358, 6.3748556012351, 6.4748324505819, 6.6124976342847});
  EXPECT_LT(result.unknowns, 200000U);
}

// Level 2 lies in the shallow trap between the wells. The reference is that of the differential test's plain solver.
TEST(Convergence, StateThatOverfillsItsBoxIsNotTakenOnTrust) {
  const auto result =
      solve({.potential = "(1 - 0.4*sech((28.5 - x)/2.41)^2)*2.11*y^2 + 9.33e-5*x^2 - 1.12*exp(-x^2 - y^2) + 8",
             .states = 3,
             .tolerance = 1e-3});
  EXPECT_NEAR(result.states[2].energy, 9.0439971855281787, result.states[2].error);
}

// The cell on the steep side of the well has a first indicator that is six times too small. The reference is as above.
TEST(Convergence, FirstStepTestsTheQuietCellsToo) {
  const auto result =
      solve({.potential = "1.79*((3.73/x)^12*(1 + 0.291*tanh(-y/6.59)) - 2*(3.73/x)^6) + 0.0215*y^2 + 13",
             .states = 4,
             .tolerance = 1e-3,
             .axes = {{.name = "x", .range = {{0, "inf"}}, .kinetic = 0.0027}, {.name = "y"}}});
  EXPECT_NEAR(result.states[3].energy, 13 - 1.298298346295752, result.states[3].error);
}

}  // namespace
}  // namespace ketgrid::space_tests
