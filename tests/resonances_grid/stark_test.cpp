#include "ketgrid/wavefunctions.hpp"
#include "resonances_grid/poles.hpp"

// The references are from uniform complex scaling in parabolic coordinates, on products of 60 and of 70 Laguerre
// functions at two angles, in NumPy. Those agree to 2e-16.

namespace ketgrid::test {
namespace {

constexpr double stark_trust = 1e-15;
constexpr Energy ground_state{-0.511050079522693, -0.0005174645120555};

TEST(Stark, GroundStateNearATarget) {
  Problem problem = open_problem("-1/r + 0.065*z", 1, Geometry::spherical);
  problem.m = 0;
  problem.near = -0.5;
  expect_poles(solve(problem), {ground_state}, stark_trust);
}

// From a complex-scaled basis in parabolic coordinates. In the plane the ground state lies far down the pole.
TEST(Stark, TheGroundStateInThePlaneIsTheNarrowest) {
  const State state = solve({.potential = "-1/sqrt(x^2 + y^2) + 0.3*x", .resonances = 1}).states.at(0);
  EXPECT_NEAR(state.energy, -2.007581148544, 1e-12);
  EXPECT_NEAR(state.width.value_or(0), 7.358e-7, 1e-10);
}

TEST(Stark, AnyCoordinatesAndDirectionGiveOnePoleAndOneState) {
  const Result along_z = solve(open_problem("-1/sqrt(rho^2 + z^2) + 0.065*z", 1));
  const Result along_x = solve(open_problem("-1/r + 0.065*x", 1, Geometry::spherical));
  const Result oblique = solve(open_problem("-1/sqrt(x^2 + y^2 + z^2) + 0.039*y - 0.052*z", 1));
  for (const auto* result : {&along_z, &along_x, &oblique}) expect_poles(*result, {ground_state}, stark_trust);
  // The point lies 3 down the field and 4 to its side.
  const double value = std::abs(Wavefunction(along_z)({4, 1, -3}));
  EXPECT_GT(value, 1e-3);
  EXPECT_NEAR(std::abs(Wavefunction(along_x)({5, std::atan2(3, 4), std::acos(-1)})), value, 1e-7);
  EXPECT_NEAR(std::abs(Wavefunction(oblique)({4, -1.8, 2.4})), value, 1e-7);
}

TEST(Stark, AllComponentsOfTheSecondShellComeInOrderOfWidth) {
  const Result result = solve(open_problem("-1/r + 0.005*z", 5, Geometry::spherical));
  const Energy pair{-0.127146612703971, -1.307642723231e-05};
  // The ground state is the series in the field, whose next term is 5e-16; its width is 1e-55.
  const double ground =
      -0.5 - 2.25 * 25e-6 - 3555.0 / 64 * 625e-12 - 2512779.0 / 512 * 15625e-18 - 13012777803.0 / 16384 * 390625e-24;
  expect_poles(
      result,
      {ground, {-0.112061924001994, -2.864684219872e-06}, pair, pair, {-0.142618607572708, -5.297223183652e-05}},
      stark_trust);
  EXPECT_THAT(result.warnings, testing::ElementsAre(testing::HasSubstr("resonance 0 has no digits")));
  for (const int k : {2, 3}) {
    const double m = result.states.at(k).labels.at("m");
    EXPECT_EQ(m, k == 2 ? 1 : -1);
    const Wavefunction psi(result, k);
    EXPECT_NEAR(std::arg(psi({4, 1, 0.7}) / psi({4, 1, 0.2})), 0.5 * m, 1e-12);
  }
}

TEST(Stark, ThirdShellNearATarget) {
  Problem problem = open_problem("-1/r + 0.001*z", 2, Geometry::spherical);
  problem.m = 1;
  problem.near = -0.055;
  expect_poles(solve(problem), {{-0.0518559807667249, -4.505915063072e-08}, {-0.0609859323708186, -1.007899285517e-06}},
               stark_trust);
}

TEST(Stark, WithAParallelMagneticField) {
  Problem problem = open_problem("-1/r + 0.065*z", 1, Geometry::spherical);
  problem.magnetic_field = 0.1;
  expect_poles(solve(problem), {{-0.508262294837779, -0.0003950179331107}}, stark_trust);
  problem.potential = "-1/r + 0.01*z";
  problem.magnetic_field = 0.02;
  problem.m = -1;
  expect_poles(solve(problem), {{-0.143191406863155, -0.002749431953028}}, stark_trust);
}

TEST(Stark, PhysicalUnits) {
  // The hartree in eV and the bohr in nm, by CODATA 2018, whose successor differs in the tenth digit.
  constexpr double hartree = 27.211386245988, bohr = 0.0529177210903;
  Problem problem = open_problem("-A/r + F*z", 1, Geometry::spherical);
  problem.parameters = {{"A", hartree * bohr}, {"F", 0.065 * hartree / bohr}};
  problem.units = {.length = "nm", .energy = "eV"};
  problem.mass = 1;
  expect_poles(solve(problem), {hartree * ground_state}, 5e-8);
}

}  // namespace
}  // namespace ketgrid::test
