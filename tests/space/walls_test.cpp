#include <gmock/gmock.h>

#include "ketgrid/wavefunctions.hpp"
#include "space/support.hpp"

namespace ketgrid::space_tests {
namespace {

constexpr double pi_squared = 9.869604401089358;
/// The squares of the first zeros of J₀, J₁, J₂ and J_{3/2}.
constexpr double j0 = 5.783185962946785, j1 = 14.681970642123893, j2 = 26.374616427163392, j3_2 = 20.19072855642663;

void expect_all(std::initializer_list<const char*> potentials, const Levels& exact) {
  for (const auto* potential : potentials) {
    SCOPED_TRACE(potential);
    expect_levels({.potential = potential, .kinetic = 1}, exact, 3e-14);
  }
}

TEST(HardWalls, SquareInAnySpelling) {
  expect_all({"if(max(abs(x - 1), abs(y + 0.3)) > 0.5, inf, 0)", "if(x < 0 or x > 1 or y < 0 or y > 1, inf, 0)",
              "if(0 < x < 1, if(0 < y < 1, 0, inf), inf)", "if(0 < x < 1, 0, inf) + if(y^2 > y, inf, 0)",
              "if(abs(x) + abs(y) < 1/sqrt(2), 0, inf)", "if(abs(x + y) + abs(x - y) < 1, 0, inf)"},
             {2 * pi_squared, 5 * pi_squared, 5 * pi_squared});
}

TEST(HardWalls, DiscsBallsAndCylinders) {
  expect_all({"if(x^2 + y^2 < 1, 0, inf)", "if(sqrt((x - 0.3)^2 + (y + 2)^2) >= 1, inf, 0)",
              "if(x^2 - 0.6*x < 0.91 - y^2, 0, inf)"},
             {j0, j1, j1, j2});
  expect_all({"if(x^2 + y^2 < 1 and x > 0, 0, inf)"}, {j1, j2});
  expect_all({"if((x - 1)^2 + y^2 + (z + 0.1)^2 < 1, 0, inf)", "if(rho^2 + z^2 > 1, inf, 0)"},
             {pi_squared, j3_2, j3_2, j3_2});
  expect_all({"if(x^2 + y^2 < 1 and abs(z) < 0.5, 0, inf)", "if(max(sqrt(z^2 + (y - 1)^2), 2*abs(x)) < 1, 0, inf)",
              "if(rho < 1 and 0 < z < 1, 0, inf)"},
             {j0 + pi_squared, j1 + pi_squared, j1 + pi_squared});
}

TEST(HardWalls, AnnulusKeepsThePotentialInsideIt) {
  const auto polar =
      solve({.potential = "x", .geometry = Geometry::polar, .kinetic = 1, .states = 3, .axes = {ranged("r", 1, 2)}});
  for (const auto* potential :
       {"if(x^2 + y^2 < 1 or x^2 + y^2 > 4, inf, x)", "y - 5 + if(abs(sqrt(x^2 + (y - 5)^2) - 1.5) < 0.5, 0, inf)"}) {
    expect_levels({.potential = potential, .kinetic = 1}, polar.energies(), polar.states.back().error);
  }
}

TEST(HardWalls, StatesAndObservablesAreInTheProblemsCoordinates) {
  Problem problem{.potential = "if((x - 3)^2 + y^2 < 1, 0, inf)", .kinetic = 1, .states = 1};
  problem.observables = {{"x", "x"}, {"kinetic", "kinetic"}};
  const auto result = solve(problem);
  EXPECT_THAT(result.warnings, testing::IsEmpty());
  EXPECT_NEAR(result.observables[0].matrix[0][0].real(), 3, 1e-10);
  EXPECT_NEAR(result.observables[1].matrix[0][0].real(), j0, 1e-9);
  const Wavefunction state(result, 0);
  // 1/(√π J₁(j₀)).
  EXPECT_NEAR(std::abs(state({3, 0})), 1.0867616361, 1e-8);
  EXPECT_EQ(std::abs(state({0, 0})), 0);
}

TEST(HardWalls, OtherShapesAreRefused) {
  for (const auto* potential :
       {"if(x^2 + 2*y^2 < 1, 0, inf)", "if(max(abs(x), abs(y)) < 1 and (x < 0 or y < 0), 0, inf)",
        "if(x > 0 and y > 0 and x + y < 1, 0, inf)", "if(1 < abs(x) < 2, y^2, inf)",
        "if(x^2 + y^2 < 1 + exp(-1e4*(x - 1)^2), 0, inf)"}) {
    expect_refusal<InputError>({.potential = potential}, "walls of inf have a shape");
  }
  expect_refusal<InputError>({.potential = "if(x^2 + y^2 < 1, 0, inf)", .axes = {ranged("x", -0.5, 1)}},
                             "cuts only through its centre");
  expect_refusal<InputError>({.potential = "if(x > 1 and x < 0, y^2, inf)"}, "inf everywhere");
}

}  // namespace
}  // namespace ketgrid::space_tests
