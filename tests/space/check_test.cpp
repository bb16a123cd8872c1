#include <gmock/gmock.h>

#include "space/support.hpp"

namespace ketgrid::space_tests {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

void expect_checked(const Problem& problem, const Levels& exact, double trust) {
  SCOPED_TRACE(problem.potential);
  EXPECT_EQ(expect_levels(problem, exact, trust).completeness, Completeness::checked);
}

// The references are from finite elements with an edge on every jump, at two degrees.
TEST(Check, WallThatDependsOnABranchIsNeitherSymmetricNorSeparable) {
  expect_checked({.potential = "if(abs(y) < if(10 < x < 14, 2, 1), 0, 10) + 0.001*x^2", .tolerance = 1e-5},
                 {0.5545400231, 0.8420676271, 0.8853392575}, 4e-7);
  expect_checked({.potential = "10*step(abs(x) - 1 - step(y + 23)*step(-17 - y)) - exp(-x^2 - y^2)", .tolerance = 1e-4},
                 {0.33762743676, 0.44373073607, 0.58458027428}, 7e-6);
  expect_checked({.potential = "if(0 < y < if(50 < x < 90, 3.11, 2.83), 0, 300)",
                  .mass = 0.067,
                  .tolerance = 1e-4,
                  .units = {.length = "nm", .energy = "meV"}},
                 {149.733729685}, 3e-6);
}

// The references are from sinc grids, contracted along z, at two sizes.
TEST(Check, ZeroPointEnergyAloneBindsWhereAChannelSoftens) {
  expect_checked({.potential = "(1 - 0.8*exp(-(R - 6)^2))*8*z^2 + 0.5*(1 - exp(-4*R^2))",
                  .tolerance = 1e-8,
                  .axes = {{.name = "z"}, {.name = "R", .mass = 1836}}},
                 {1.4162046468, 1.4591743344, 1.5009999852}, 2e-9);
  // So far apart, the distance between the two wells does not matter.
  for (const std::string place : {"- 40", "+ 3000"}) {
    expect_checked({.potential = "(1 - 0.8*exp(-(x " + place + ")^2/4))*50*y^2 - 2*exp(-x^2)", .tolerance = 1e-7},
                   {2.881006265}, 5e-8);
  }
}

// On the floor of the channel V is 0 all along. The reference is from the finite elements of the random test.
TEST(Check, CouplingThatVanishesOnTheFloorIsNotSeparated) {
  expect_checked({.potential = "19.5*tanh(1.1*(1 - 0.408*exp(-((12 - y)/1.49)^2))*(x + 23))^2",
                  .tolerance = 1e-6,
                  .axes = {{.name = "x"}, {.name = "y", .mass = 263}}},
                 {1.96263515014}, 1e-9);
}

TEST(Check, NarrowWellFarAwayIsFoundInAnySpelling) {
  const auto alone = solve({.potential = "-4e4*exp(-1e4*r^2)", .geometry = Geometry::polar, .states = 1}).states[0];
  for (const std::string well : {"exp(-1e4*((x - 713)^2 + (y + 59)^2))", "exp(-1e4*(x - 713)^2)/exp(1e4*(y + 59)^2)"}) {
    expect_checked({.potential = "-3*exp(-x^2 - 2*y^2) - 4e4*" + well, .tolerance = 1e-6}, {alone.energy}, 1e-4);
  }
}

TEST(Check, WellOfAPolynomialIsFoundBehindItsBarrier) {
  // Nothing in the formula points to the deep well at u = 750, and V falls for a long way toward it.
  const auto line = solve({.potential = "1e-3*x^4 - x^3 + 40*x^2", .states = 1, .tolerance = 1e-13}).states[0];
  const std::string u = "(0.8*x + 0.6*y)";
  expect_checked({.potential = "1e-3*" + u + "^4 - " + u + "^3 + 40*" + u + "^2 + 50*(0.8*y - 0.6*x)^2"},
                 {line.energy + 5}, line.error);
}

// These have lengths of 10⁻⁶ and 10⁻⁷. The plain solver of the differential test bears out the references.
TEST(Check, NoLevelIsMissedForTheUnitOfLength) {
  expect_levels({.potential = "(1 - 0.685/(1 + ((x/1e-6 - 5.3)/1.81)^2)^2)*38.4*(y/1e-6)^2"
                              " - 0.746*exp(-(x/1e-6 + 8)^2 - (y/1.3e-6)^2)",
                 .kinetic = 5e-13,
                 .tolerance = 1e-4},
                {3.1485743, 4.0784022, 4.0899980}, 1e-6);
  expect_levels({.potential = "1e5*(-4.18*(1 + (((x + 7e-7)/-1e-7 + 2.92)^2 + ((y - 7e-7)/1e-7)^2)/2.54)^-3"
                              " - 4.17*exp(-((x + 7e-7)/-1e-7 + 1.67)^2/1.9)*exp(-((y - 7e-7)/1e-7)^2/1.9))",
                 .tolerance = 1e-7,
                 .axes = {{.name = "x", .kinetic = "5e-10/1.44"}, {.name = "y", .kinetic = 5e-10}}},
                {-412776.566, -273958.996, -190532.601, -146921.416}, 1e-3);
  expect_levels({.potential = "if(-1 < (x + 1e-6)/1e-7 < if(2.26 < y/-1e-7 < 7.32, 1.48, 1), 0, 26300)",
                 .kinetic = 5e-12,
                 .tolerance = 1e-5},
                {741.394, 941.588}, 1e-3);
}

// The references of the next seven are those of the plain solver too.
TEST(Check, MirrorIsTestedInEveryCellOfTheEdges) {
  expect_levels({.potential = "8.03*step(abs(y) - 1 - 0.31*(abs(x - 0.055) < 2.755)) + 0.00413*x^2", .tolerance = 1e-4},
                {0.590328227584294}, 2e-9);
}

TEST(Check, NarrowBumpOnASlopeIsResolvedAlongEveryAxis) {
  const auto result =
      solve({.potential = "0.102*y^2 + 0.41*x^2 + 0.108*x*y + 0.573*(1 + ((y - 1.45)^2 + (x - 1.3)^2)/0.0777)^-3",
             .states = 5,
             .tolerance = 1e-4});
  EXPECT_NEAR(result.states[0].energy, 0.6741817623189399, result.states[0].error);
}

TEST(Check, OddLevelIsFoundInAVastBox) {
  const auto result =
      solve({.potential = "if(-1 < -y/0.001 - 12 < if(x/0.001 > -16.12 and x/0.001 < -11.11, 1.45, 1), 0, 297)",
             .kinetic = 5e-6,
             .states = 2,
             .tolerance = 1e-4});
  EXPECT_NEAR(result.states.at(1).energy, 9.586550710335519, result.states.at(1).error + 1e-6);
}

TEST(Check, ErrorCoversALevelThatMayTradePlaces) {
  expect_levels({.potential = "(1 - 0.699*exp(-((y - 49.2)/1.07)^2))*11.8*x^2 + 0.00059*(y - 21)^2"
                              " - 0.625*exp(-(y - 21)^2 - x^2)",
                 .tolerance = 1e-4,
                 .axes = {{.name = "x"}, {.name = "y", .mass = 21.8}}},
                {1.9635778108223316}, 3e-11);
}

TEST(Check, ExcitedLevelOfADistantWellIsFound) {
  const auto result = solve({.potential = "-11.2*sech((y + 0.259)/0.837)^2/cosh((x + 3)/0.837)^2"
                                          " - 8.4*sech((y + 134)/0.953)^2/cosh((x + 31.8)/0.953)^2",
                             .states = 4,
                             .tolerance = 1e-4,
                             .axes = {{.name = "x"}, {.name = "y", .mass = 3.31}}});
  EXPECT_NEAR(result.states[3].energy, -3.621606270820278, result.states[3].error);
}

TEST(Check, ChannelIsFoundBesideItsWallAtAnyScale) {
  for (const double unit : {1e-8, 1e3}) {
    expect_levels({.potential = "if(-1 < 11 - y/a < if(2.95 < x/a < 6.08, 1.73, 1), 0, 5.49)",
                   .kinetic = unit * unit / 2,
                   .tolerance = 1e-4,
                   .parameters = {{"a", unit}}},
                  {0.5953353763842039}, 1e-8);
  }
}

TEST(Check, ValleyInCodeIsFollowedToWhereItSoftens) {
  const auto evaluate = [](auto coordinates, std::span<double> values) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double x = coordinates[0][i] / 1e-3 + 20, y = coordinates[1][i] / 1e-3 - 10;
      values[i] = 10.4 * std::pow(std::tanh(0.803 * (1 - 0.709 / std::pow(std::cosh(y / 0.945), 2)) * x), 2);
    }
  };
  expect_levels({.function = Function{{"x", "y"}, evaluate}, .kinetic = 5e-7, .tolerance = 1e-4}, {1.1189136195733855},
                1e-8);
}

TEST(Check, StandsBehindRefusals) {
  EXPECT_THAT([] { solve({.potential = "exp(-x^2 - 2*y^2) + 1/(1 + (x - y)^2 + y^4)"}); },
              ThrowsMessage<IllPosedError>(HasSubstr("no bound state")));
  // V falls only within an angle of 1e-3 about one direction.
  EXPECT_THAT([] { solve({.potential = "x^2 + y^2 + 1e-4*((x - 0.37*y)^2*y^2 - 1e-6*y^4)"}); },
              ThrowsMessage<IllPosedError>(HasSubstr("unbounded below")));
}

TEST(Check, PassesForCoupledOscillatorsAndSeparatedProblems) {
  for (const auto* potential : {"x^2 + y^4", "(1 + x^2)*(1 + y^2)", "x^2 + y^2 + z^2 + x*y + (y*z)^2", "x^2*y^2",
                                "-1/sqrt(x^2 + y^2 + z^2)", "-1/sqrt(rho^2 + (z - 1)^2) - 1/sqrt(rho^2 + (z + 1)^2)"}) {
    EXPECT_EQ(solve({.potential = potential, .states = 2, .tolerance = 1e-4}).completeness, Completeness::checked)
        << potential;
  }
}

TEST(Check, CodeIsOnlySearched) {
  for (const double coupling : {0.0, 0.3}) {
    const auto evaluate = [coupling](std::span<const std::span<const double>> at, std::span<double> values) {
      for (std::size_t i = 0; i < values.size(); ++i) {
        values[i] = at[0][i] * at[0][i] + at[1][i] * (2 * at[1][i] + coupling * at[0][i]);
      }
    };
    EXPECT_EQ(solve({.function = Function{{"x", "y"}, evaluate}, .states = 2}).completeness, Completeness::searched);
  }
}

}  // namespace
}  // namespace ketgrid::space_tests
