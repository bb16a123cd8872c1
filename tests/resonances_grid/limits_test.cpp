#include "refusal.hpp"
#include "resonances_grid/poles.hpp"

namespace ketgrid::test {
namespace {

using testing::Contains;
using testing::HasSubstr;

std::string refusal_of(const Problem& problem) {
  return refusal([&] { solve(problem); });
}

TEST(Limits, WhatCannotBeScaledIsRefused) {
  EXPECT_THAT(refusal_of(open_problem("x^2 + y^2", 1)), HasSubstr("all its levels are bound"));
  EXPECT_THAT(refusal_of(open_problem("9*(1 < abs(x) < 2) + abs(x - y)", 1)), HasSubstr("runs to infinity"));
  EXPECT_THAT(refusal_of(open_problem("[[x^2 - x^3 + y^2, 1], [1, x^2 + y^2]]", 1)), HasSubstr("several components"));
  EXPECT_THAT(refusal_of({.hamiltonian = "px^2 + py^2 + px*py + x^2 - 0.1*x^3 + y^2", .resonances = 1}),
              HasSubstr("mixed derivatives"));

  Problem problem = open_problem("a^2 - a^3 + b^2 + c^2 + d^2", 1);
  problem.axes = {{.name = "a"}, {.name = "b"}, {.name = "c"}, {.name = "d"}};
  EXPECT_THAT(refusal_of(problem), HasSubstr("up to 3 variables"));
  problem = open_problem("x*y", 1);
  problem.axes = {{.name = "x", .range = {{0, 1}}}, {.name = "y", .range = {{0, 1}}}};
  EXPECT_THAT(refusal_of(problem), HasSubstr("nothing can leave"));
  problem = open_problem("-1/r + 0.05*x", 1, Geometry::spherical);
  problem.m = 0;
  EXPECT_THAT(refusal_of(problem), HasSubstr("not a good quantum number"));
  problem = open_problem("", 1);
  problem.function = Function{{"x", "y"}, [](auto, auto values) { std::ranges::fill(values, 0); }};
  EXPECT_THAT(refusal_of(problem), HasSubstr("write it as a formula"));
}

TEST(Limits, AnUnboundedPotentialPointsToResonances) {
  EXPECT_THAT(refusal_of({.potential = "x^2 + y^2 + 0.3*x^2*y"}), HasSubstr("ask for resonances"));
  EXPECT_THAT(refusal_of({.potential = "-1/r + 0.05*z", .geometry = Geometry::spherical}),
              HasSubstr("ask for resonances"));
}

TEST(Limits, BoundStatesAndTheContinuumAreNoResonances) {
  // The second has bound states above its lowest threshold, one for each level along y.
  for (const char* potential : {"-exp(-x^2 - y^2)", "y^2/2 - 2*exp(-x^2)"}) {
    const Result result = solve(open_problem(potential, 2));
    EXPECT_TRUE(result.states.empty()) << potential;
    EXPECT_THAT(result.warnings, Contains(HasSubstr("found only 0 of the 2")));
  }
}

TEST(Limits, AStateThatSymmetryBindsInTheContinuumIsNoResonance) {
  // The odd level below the second threshold, 1.5, cannot leave by the even channel.
  Problem problem = open_problem("y^2/2 - 0.6*exp(-x^2 - y^2)", 1);
  problem.near = 1.4;
  const State state = solve(problem).states.at(0);
  EXPECT_GT(state.energy, 2);
  EXPECT_GT(state.width, 1e-4);
}

TEST(Limits, AToleranceBelowRoundingGivesTheBestWithItsError) {
  Problem problem = open_problem("-1/r + 0.065*z", 1, Geometry::spherical);
  problem.m = 0;
  problem.tolerance = 1e-15;
  const Result result = solve(problem, {.allow_unconverged = true});
  EXPECT_FALSE(result.converged);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("rounding")));
  const State& state = result.states.at(0);
  EXPECT_LT(state.error, 1e-11);
  // The reference is that of the Stark tests.
  EXPECT_LT(std::abs(pole_of(state) - Energy(-0.511050079522693, -0.0005174645120555)), state.error);
}

TEST(Limits, MemoryAndInterruptsAreObeyed) {
  const Problem problem = open_problem("(x^2 + y^2)/2 + 0.25*(x^2*y - y^3/3)", 1);
  EXPECT_THROW(solve(problem, {.max_memory = 1 << 20}), ResourceError);
  bool searching = false;
  const Options options{
      .cancelled = [&] { return searching; },
      .explain = [&](const std::string& line) { searching = searching || line.starts_with("search"); }};
  EXPECT_THROW(solve(problem, options), Interrupted);
}

}  // namespace
}  // namespace ketgrid::test
