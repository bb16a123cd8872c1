// Wells that samples miss, and what a result says of its completeness.

#include <fmt/core.h>

#include <cmath>

#include "line/support.hpp"

namespace ketgrid {
namespace {

Result solve_checked(const std::string& toml) {
  auto result = solve_text(toml);
  EXPECT_EQ(result.completeness, Completeness::checked) << toml;
  return result;
}

// Argon's dimer. The references are from a sine DVR on [2.4, 16], at 400 and 700 points.
TEST(Completeness, WellBetweenAHardCoreAndACentrifugalBarrier) {
  const std::string argon = "kinetic='16.857629206/19.981'\nstates=2\npotential='99.55*((3.757/r)^12 - 2*(3.757/r)^6)";
  for (const std::string range : {"30", "100", "1e4", "inf"}) {
    expect_levels(solve_checked(fmt::format("{}'\nl=20\naxes.r.range=[0,{}]", argon, range)),
                  {{0, -61.5814338636}, {1, -39.5664185049}}, 1e-8);
  }
  expect_levels(solve_checked(argon + " - 10/r'\nl=21"), {{0, -61.7933168167}, {1, -39.8654842992}}, 1e-8);
}

// −s(s + 1)/(2w²)·sech²(x/w) has its ground state at −s²/(2w²).
TEST(Completeness, NarrowWellThatNoSubexpressionPointsTo) {
  for (const std::string place : {"x^3/713^2/3 - 713/3", "713*log((1 + x^2)/(1 + 713^2))/2"}) {
    const auto result =
        solve_checked("states=1\ntolerance=1e-6\npotential='-exp(-x^2) - 3e4*sech(100*(" + place + "))^2'");
    // The argument is linear only to a few parts in 10⁶.
    expect_levels(result, {{0, -2e4}}, 0.1);
  }
}

// The mesh for the threshold covers the inner well by chance, and that for the highest level would not. The shooting
// of the differential test bears out the references.
TEST(Completeness, EveryNewMeshIsChecked) {
  const std::string problem =
      "kinetic=0.0005162\nl=40\npotential='0.9844*(1.059^12/r^12 - 2*1.059^6/r^6) - 1.066*exp(-(r - "
      "3.227)^2/0.006813^2)"
      " - 0.8545*(tanh(5*(r - 5.565)/0.02664 + 5) - tanh(5*(r - 5.565)/0.02664 - 5))/2'\n";
  const auto open = solve_checked(problem + "states='all'");
  ASSERT_EQ(open.states.size(), 2);
  expect_levels(open, {{0, -0.3824705986385}, {1, -0.1519011841616}}, 1e-12);
}

// In double the odd term is lost in the rounding of 10⁸. It shifts a level in second order only.
TEST(Completeness, RoundingThatTheMeshAvoidsExcusesNoAsymmetry) {
  const auto result = solve_checked("states=1\npotential='(x^2/2 + 1e8 + 1e-8*tanh(x)*exp(-x^2)) - 1e8'");
  expect_levels(result, {{0, 0.5}}, 1e-16);
  EXPECT_FALSE(result.states[0].labels.contains("parity"));
}

TEST(Completeness, KinkBesideAZeroIsNoPole) {
  const std::string problem = "kinetic=0.02026\nstates=3\npotential='0.08545*((3.801/r)^12 - 2*(3.801/r)^6)";
  const auto bare = solve_checked(problem + "'");
  const auto kinked = solve_checked(problem + " + 1.231*max(0, 1 - abs(r - 78.57)/0.3587)'");
  expect_levels(kinked, {{0, bare.states[0].energy}}, bare.states[0].error);
}

// In double the argument of the first sign is 0 or negative for some way above −0.001.
TEST(Completeness, JumpThatRoundingMovesIsNoPole) {
  const std::string problem =
      "kinetic=201.4\nstates=1\npotential='-6735*(1 + tanh((x - 1.999)/0.3863))/2 + 5e3*x^2 - 5117*";
  const auto plain = solve_checked(problem + "(-0.001 < x < 2.773)'");
  expect_levels(solve_checked(problem + "(sign(x - 1.386 + 1.387) - sign(x - 1.386 - 1.387))/2'"),
                {{0, plain.states[0].energy}}, plain.states[0].error);
}

TEST(Completeness, CodeInAPlaneHasItsThresholdAtZero) {
  const auto core = [](double r) { return 0.9011 * (std::pow(1.077 / r, 12) - 2 * std::pow(1.077 / r, 6)); };
  EXPECT_THAT(([&] { solve({.function = Function::of("r", core), .kinetic = 0.2783, .dimension = 2}); }),
              ThrowsMessage<IllPosedError>(HasSubstr("the continuum, which begins at 0,")));
}

TEST(Completeness, SmoothMinimumIsNoOversight) { solve_checked("states=2\npotential='200*(1 - exp(-x))^2'"); }

// The image of the Morse well about the midpoint of the features lies where the formula overflows.
TEST(Completeness, OverflowIsNoMirror) {
  const auto result = solve_checked("states=2\npotential='200*(1 - exp(-x))^2 - exp(-(x + 800)^2)'");
  expect_levels(result, {{0, 10 - 0.125}, {1, 30 - 1.125}}, 1e-10);
  EXPECT_FALSE(result.states[0].labels.contains("parity"));
}

TEST(Completeness, KinksDeepInAWallAreNoPoles) {
  expect_levels(solve_checked("states=1\npotential='200*(1 - exp(-x))^2 - max(0, 1 - abs(x + 800))'"), {{0, 9.875}},
                1e-12);
}

TEST(Completeness, StandsBehindRefusals) {
  EXPECT_THAT(
      [] { solve_text("potential='1/(1 + x^2) + exp(-(x - 50)^2)'"); },
      ThrowsMessage<IllPosedError>(testing::AllOf(HasSubstr("no bound state"), testing::Not(HasSubstr("samples")))));
  EXPECT_THAT([] { solve({.function = Function::of("x", [](double x) { return 1 / (1 + x * x); })}); },
              ThrowsMessage<IllPosedError>(HasSubstr("as far as samples show")));
  EXPECT_THAT([] { solve_text("potential='x^2 - 1e-30*x^4'"); },
              ThrowsMessage<IllPosedError>(HasSubstr("unbounded below")));
}

// The references are from a sine DVR on [0.7, 12] at 1,500 points.
TEST(Completeness, CodeIsOnlySearched) {
  const auto lennard_jones = [](double r) { return 4 * (std::pow(r, -12) - std::pow(r, -6)); };
  const auto result = solve({.function = Function::of("r", lennard_jones), .kinetic = 0.01, .states = 2});
  EXPECT_EQ(result.completeness, Completeness::searched);
  expect_levels(result, {{0, -0.5459570827}, {1, -0.0882303864}}, 1e-10);
}

TEST(Completeness, NarrowBarrierInCodeIsSeen) {
  const auto code = [](double x) { return x * x / 2 + 0.01 / std::pow(std::cosh((x - 2.3) / 0.004), 2); };
  const auto typed = solve_checked("states=1\npotential='x^2/2 + 0.01*sech((x - 2.3)/0.004)^2'").states[0];
  ASSERT_GT(typed.energy, 0.5 + 1e-7);
  expect_levels(solve({.function = Function::of("x", code), .states = 1}), {{0, typed.energy}}, typed.error);
}

TEST(Completeness, IsCheckedForRingsAndSelfAdjointEquations) {
  for (const auto* toml : {"geometry='ring'", "potential='cos(phi)'", "equation=\"u'' - 2*x*u' + E*u = 0\"",
                           "equation=\"((1 - x^2)*u')' + E*u = 0\"\naxes.x.range=[-1,1]\nnear=[5,0]"}) {
    solve_checked(toml);
  }
  EXPECT_EQ(solve_text("potential='i*x^3'\nstates=1").completeness, Completeness::searched);
}

}  // namespace
}  // namespace ketgrid
