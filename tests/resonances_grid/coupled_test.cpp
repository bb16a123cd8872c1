#include <cmath>

#include "ketgrid/wavefunctions.hpp"
#include "resonances_grid/poles.hpp"

// Potentials that do not separate. The references are from NumPy and SciPy: in the plane, uniform complex scaling on
// products of 56 to 98 oscillator functions; otherwise coupled channels on Galerkin elements with Gauss quadrature.
// Each `trust` is the difference between two bases with different angles, rounded up.

namespace ketgrid::test {
namespace {

constexpr const char* henon_heiles = "(x^2 + y^2)/2 + 0.25*(x^2*y - y^3/3)";
constexpr Energy shell_ground{3.50498548184642, -0.01129924179262};

TEST(Coupled, HenonHeilesKeepsBothCopiesOfAPair) {
  const Energy pair{1.94507146513007, -3.997103197221e-06};
  expect_poles(solve(open_problem(henon_heiles, 3)), {{0.992593465293935, -9.354937627154e-09}, pair, pair}, 2e-15);
}

TEST(Coupled, WaysOutThatFollowNoAxisWithUnequalMasses) {
  Problem problem = open_problem("(x^2 + y^2)/2 + 0.2*x^2*y", 2);
  problem.axes = {{.name = "x", .mass = 2}, {.name = "y", .mass = 0.7}};
  const Result result = solve(problem);
  expect_poles(result, {{0.946161410155044, -3.132116170813e-12}, {1.62654550504099, -1.568681223606e-09}}, 2e-15);
  EXPECT_LT(result.states.at(0).width_error, 1e-14);
}

TEST(Coupled, ANarrowerPoleComesBeforeALowerOne) {
  expect_poles(solve(open_problem("(x^2/2 + y^2)*exp(-0.1*(x^2 + y^2))", 3)),
               {{1.09628843191893, -3.722426080551e-05},
                {2.26288673810552, -0.003887594763843},
                {1.83092863106927, -0.01146805115127}},
               4e-12);
}

TEST(Coupled, AnisotropicShell) {
  const Energy pair{4.71745596110433, -0.318623823454};
  expect_poles(solve(open_problem("7.5*r^2*exp(-r)*(1 + 0.1*cos(theta)^2)", 4)),
               {shell_ground, {4.86088084050495, -0.3027394754933}, pair, pair}, 1e-13);
}

TEST(Coupled, HarmonicsOfAllMGiveTheTurnedState) {
  Problem problem = open_problem("7.5*r^2*exp(-r)*(1 + 0.1*cos(theta)^2)", 1);
  problem.near = 3.5;
  const Result upright = solve(problem);
  // The axis of symmetry now lies between x and z. The break holds the problem to its own coordinates.
  problem.potential = "7.5*exp(-r)*(r^2 + 0.1*(0.6*x + 0.8*z)^2)";
  problem.geometry = Geometry::spherical;
  problem.axes = {{.name = "r", .breaks = {1}}};
  problem.tolerance = 1e-6;
  const Result turned = solve(problem);
  expect_poles(turned, {shell_ground}, 1e-13);
  const double theta = 1.1, phi = 0.4, cosine = 0.6 * std::sin(theta) * std::cos(phi) + 0.8 * std::cos(theta);
  const Wavefunction expected(upright), found(turned);
  EXPECT_LT(std::abs(found({1.5, theta, phi}) / found({0, 0, 0}) -
                     expected({1.5, std::acos(cosine), 0}) / expected({0, 0, 0})),
            2 * turned.states.at(0).state_error.value_or(0));
  EXPECT_LT(turned.states.at(0).state_error, 1e-2);
}

TEST(Coupled, ClosedChannelOfAWaveguide) {
  Problem problem = open_problem("-6*exp(-x^2 - (y - 0.3)^2)", 1);
  problem.axes = {{.name = "y", .range = {{-1, 1}}}};
  problem.near = 1.9;
  expect_poles(solve(problem), {{1.87331426096907, -0.01564096500202}}, 3e-10);
}

TEST(Coupled, BlochPhaseAcrossTheGuide) {
  Problem problem = open_problem("-3*exp(-x^2)*(1 + 0.3*cos(y))", 1);
  problem.axes = {{.name = "y", .range = {{0, "2*pi"}}, .boundary = Boundary::bloch(0.7)}};
  problem.near = 0.28;
  const Result result = solve(problem);
  expect_poles(result, {{0.284820402088848, -0.0002050290228095}}, 1e-13);
  const Wavefunction psi(result);
  EXPECT_NEAR(std::arg(psi({0.3, 6.2831853071}) / psi({0.3, 1e-10})), 0.7, 1e-6);
}

TEST(Coupled, AVectorPotentialAgreesWithTheMagneticFieldInPolarCoordinates) {
  Problem polar = open_problem(henon_heiles, 1, Geometry::polar);
  polar.magnetic_field = 0.2;
  polar.near = 1.86;
  polar.tolerance = 1e-8;
  const Problem cartesian{.near = 1.86,
                          .hamiltonian = std::string("(px - 0.1*y)^2/2 + (py + 0.1*x)^2/2 + ") + henon_heiles,
                          .resonances = 1};
  const Result found = solve(polar), expected = solve(cartesian);
  expect_poles(found, {pole_of(expected.states.at(0))}, expected.states.at(0).error);
  const Wavefunction psi(found), chi(expected);
  EXPECT_LT(std::abs(psi({1, 2}) / psi({1, 0}) - chi({std::cos(2), std::sin(2)}) / chi({1, 0})), 1e-5);
}

TEST(Coupled, RoundJumpsTypedInCartesianCoordinates) {
  const Result polar = solve(open_problem("9*(1 < r < 2) + 0.3*x*(r < 1)", 1, Geometry::polar));
  expect_poles(solve(open_problem("9*(1 < x^2 + y^2 < 4) + 0.3*x*(x^2 + y^2 < 1)", 1)), {pole_of(polar.states.at(0))},
               polar.states.at(0).error);
}

TEST(Coupled, ATableIsScaledBeyondItsLastRow) {
  Table table;
  for (int k = 0; k <= 300; ++k) {
    table.x.push_back(k / 15.0);
    table.y.push_back(7.5 * std::pow(table.x.back(), 2) * std::exp(-table.x.back()));
  }
  Problem problem = open_problem("U(r)*(1 + 0.1*cos(theta)^2)", 1);
  problem.tables["U"] = table;
  problem.m = 0;
  problem.near = 3.5;
  problem.tolerance = 1e-7;
  const Result result = solve(problem);
  EXPECT_LT(result.states.at(0).table_error, 1e-4);
  expect_poles(result, {shell_ground}, result.states.at(0).table_error.value_or(0));
}

TEST(TwoBarriers, TheNarrowestMayLieBehindTheInnerOne) {
  const std::string potential = "8*exp(-4*(r - 2)^2) + 3*exp(-4*(r - 12)^2)";
  const State counted = solve({.potential = potential, .l = 0, .dimension = 2, .resonances = 1}).states.at(0);
  const State found = solve({.potential = potential, .geometry = Geometry::polar, .resonances = 1}).states.at(0);
  EXPECT_GT(counted.energy, 1);
  EXPECT_NEAR(found.energy, counted.energy, found.error + counted.error);
}

}  // namespace
}  // namespace ketgrid::test
