#include <gmock/gmock.h>

#include "space/support.hpp"

namespace ketgrid::space_tests {
namespace {

using testing::HasSubstr;

/// Of L² − 10 cos θ, from a basis of spherical harmonics.
const Levels rotor_in_field{-6.04507510780069, -1.52336943813465, -1.52336943813465, 1.72333341366726};
/// The first zeros of the Bessel functions J_{3/2} and J_{5/2}.
constexpr double bessel_three_halves = 4.493409457909064;
constexpr double bessel_five_halves = 5.763459196894550;

/// Two coordinates at right angles that follow no axis.
std::string turned(std::string formula) {
  for (std::size_t at = 0; (at = formula.find_first_of("UW", at)) != std::string::npos;) {
    formula.replace(at, 1, formula[at] == 'U' ? "(0.8*x + 0.6*y)" : "(0.8*y - 0.6*x)");
  }
  return formula;
}

Problem coded(const std::function<double(double, double)>& potential) {
  const auto evaluate = [potential](std::span<const std::span<const double>> at, std::span<double> values) {
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = potential(at[0][i], at[1][i]);
  };
  return {.function = Function{{"x", "y"}, evaluate}};
}

TEST(Sphere, FreeRotorHasItsLabels) {
  const auto result = expect_levels({.geometry = Geometry::sphere, .kinetic = 1}, {0, 2, 2, 2, 6, 6});
  EXPECT_EQ(result.states[1].labels, (std::map<std::string, double>{{"l", 1}, {"m", -1}}));
}

TEST(Sphere, LevelsDoNotDependOnTheDirectionOfTheField) {
  for (const auto* potential : {"-10*z", "-10*x", "-10*(0.48*x + 0.6*y + 0.64*z)"}) {
    expect_levels({.potential = potential, .geometry = Geometry::sphere, .kinetic = 1}, rotor_in_field, 3e-12);
  }
}

TEST(Sphere, CapsAndLunesKeepTheHarmonicsThatVanishOnTheirRim) {
  expect_levels({.geometry = Geometry::sphere, .kinetic = 1, .axes = {ranged("theta", 0, "pi/2")}},
                {2, 6, 6, 12, 12, 12});
  expect_levels({.geometry = Geometry::sphere, .kinetic = 1, .axes = {ranged("phi", 0, "pi/2")}}, {6, 12, 20, 20});
}

TEST(Cartesian, CoupledQuarticKeepsItsDegeneratePairsAndParities) {
  // The Matslise test suite (Baeyens and Van Daele).
  const auto result =
      expect_levels({.potential = "x^2 + y^2 + x^4 - 2*x^2*y^2 + y^4", .kinetic = 1},
                    {2.5616265756400316, 5.396803983194132, 5.396803983194132, 7.549156062902266}, 1e-13);
  EXPECT_EQ(result.states[1].labels.at("parity_x"), -result.states[1].labels.at("parity_y"));
}

TEST(Cartesian, NarrowValleyAtAnyAngleScaleAndOffset) {
  expect_levels({.potential = turned("(U^2 + 1e4*W^2)/2")}, lowest_sums({oscillator(1), oscillator(100)}, 10));
  expect_levels({.potential = turned("((U - 300)^2 + 4*(W + 20)^2)/2 + 1e5")},
                lowest_sums({oscillator(1, 1e5), oscillator(2)}, 6));
  expect_levels({.potential = turned("1e-20*(U^2 + 4*W^2)/2")}, lowest_sums({oscillator(1e-10), oscillator(2e-10)}, 6));
}

TEST(Cartesian, WindowOfLevelsInABox) {
  auto levels = lowest_sums({oscillator(1), oscillator(2)}, 23);
  levels.erase(levels.begin(), levels.begin() + 19);
  expect_levels(
      {.potential = turned("(U^2 + 4*W^2)/2"), .first = 19, .axes = {ranged("x", -13, 13), ranged("y", -13, 13)}},
      levels);
}

TEST(Cartesian, FarWellIsFound) {
  auto levels = lowest_sums({oscillator(1), oscillator(1)}, 6);
  levels.insert(levels.begin() + 3, 2.3);
  expect_levels({.potential = "min((x^2 + y^2)/2, 0.3 + 2*((x - 25)^2 + (y + 12)^2))"}, levels);
}

TEST(Cartesian, NarrowDeepWellBesideAWideOne) {
  // The oscillator's ground state does not reach the narrow well, whose own levels hardly feel the oscillator's slope.
  const auto narrow = solve({.potential = "r^2/2 - 900*exp(-200*r^2)", .geometry = Geometry::polar, .states = 1});
  const auto result = solve({.potential = "(x^2 + y^2)/2 - 900*exp(-200*((x - 4)^2 + (y - 3)^2))", .states = 4});
  EXPECT_NEAR(result.states[0].energy, narrow.states[0].energy + 12.5, 1e-3);
  EXPECT_NEAR(result.states[3].energy, 1, 1e-9);
}

TEST(Cartesian, BlochPhaseOnACoupledTorus) {
  // V couples only waves along x + y, so the levels are those of a ring in s = x + y, moving freely along x − y.
  const auto bloch = Boundary::bloch(0.7);
  const auto ring = solve({.potential = "cos(x)", .kinetic = 2, .states = 1, .axes = {ranged("x", 0, "2*pi", bloch)}});
  expect_levels(
      {.potential = "cos(x + y)", .kinetic = 1, .axes = {ranged("x", 0, "2*pi", bloch), ranged("y", 0, "2*pi", bloch)}},
      ring.energies(), ring.states[0].error);
}

TEST(Cartesian, GridAgreesWithSeparationOnJumpsMassesAndRobinEnds) {
  const Boundary robin{EndCondition::robin(1, 2), EndCondition::neumann(), {}};
  Problem problem{.potential = "8*step(x - 0.3) + abs(y - 1)",
                  .states = 4,
                  .axes = {ranged("x", 0, 1, robin), {.name = "y", .mass = 3}}};
  const auto separated = solve(problem);
  problem.potential += " + 1e-12*sin(x*y)";
  expect_levels(problem, separated.energies(), 2e-12 + separated.states.back().error);
}

TEST(Cartesian, CodeHasItsSymmetriesAndWellsFoundBySampling) {
  auto problem = coded([](double x, double y) { return (1 + x * x) * (1 + y * y); });
  problem.kinetic = 1;
  const auto result = expect_levels(problem, {3.1959180852001, 5.5267438743912, 5.5267438743912}, 3e-12);
  EXPECT_EQ(result.states[0].labels.size(), 2U);
  const auto two_wells = [](double x, double y) {
    return std::min(x * x + y * y, 0.5 + (x - 17) * (x - 17) + (y - 9) * (y - 9)) / 2;
  };
  expect_levels(coded(two_wells), {1, 1.25, 2, 2, 2.25});
}

TEST(Continuum, OpenValleyEndsAtItsLowestChannel) {
  // −6 sech² has the levels −9/2, −2 and −1/2.
  for (const std::string& potential :
       {std::string("-6*sech(x)^2 - 6*sech(y)^2"), turned("-6*sech(U)^2 - 6*sech(W)^2")}) {
    expect_within_errors(solve({.potential = potential, .states = all_states}), {-9, -6.5, -6.5, -5, -5});
  }
}

TEST(Continuum, CrossingValleysKeepTheLevelsJustBelowTheThreshold) {
  // Each valley has the lowest level −2. On a section along y the slanted one looks wider, and seems to have −2.68.
  const std::string valleys = "-3*sech(x)^2 - 3*sech(y)^2 - 3*sech(0.96*x + 0.28*y)^2";
  const auto plane = solve({.potential = valleys, .states = 9, .tolerance = 1e-5});
  ASSERT_GT(plane.states[8].energy, -2.67);
  expect_levels({.potential = valleys + " + 18*z^2", .tolerance = 1e-3},
                lowest_sums({plane.energies(), oscillator(6)}, 9), 3e-5);
}

TEST(Continuum, UnknownThresholdIsNoConvergence) {
  // The section across a cone is not at right angles to it, and gives only a lower bound.
  const auto result =
      solve({.potential = "-3*sech(rho - z)^2 - 9*exp(-rho^2 - z^2)", .states = 20, .tolerance = 1e-3, .m = 0},
            {.allow_unconverged = true});
  EXPECT_FALSE(result.converged);
  EXPECT_THAT(result.warnings.back(), HasSubstr("may be missing"));
}

TEST(Continuum, StatesOfTheBoxAreNoLevels) {
  // Two levels lie below the valley's threshold of 1, which is not known in spherical coordinates.
  // A range keeps the problem in them.
  const auto result = solve({.potential = "(x^2 + y^2)/2 - 4.3*exp(-r^2)",
                             .geometry = Geometry::spherical,
                             .states = 3,
                             .tolerance = 0.1,
                             .m = 0,
                             .axes = {ranged("r", 1e-6, "inf")}},
                            {.allow_unconverged = true});
  EXPECT_FALSE(result.converged);
}

TEST(Continuum, ValleyInPolarCoordinatesGivesTheCartesianLevels) {
  const std::string potential = "y^2/2 - 2.5*exp(-x^2 - y^2)";
  const auto cartesian = solve({.potential = potential, .states = 3, .tolerance = 1e-8});
  const auto polar = solve({.potential = potential, .geometry = Geometry::polar, .states = 3, .tolerance = 1e-2});
  expect_within_errors(polar, cartesian.energies(), 1e-7);
}

// The ground state is 0.698. Along a valley's floor the radius would get a scale of 1e5, and errors to match.
TEST(Continuum, ValleysThroughTheOriginDoNotSetItsScale) {
  const auto result = solve({.potential = "x^2*y^2", .geometry = Geometry::polar, .states = 1, .tolerance = 1e-3},
                            {.allow_unconverged = true});
  EXPECT_NEAR(result.states.at(0).energy, 0.698137, result.states[0].error + 1e-6);
  EXPECT_LT(result.states[0].error, result.converged ? 1e-3 : 200);
}

TEST(Continuum, FiniteWellGivesFewerStatesAndSaysSo) {
  const auto central = solve({.potential = "-5*exp(-r^2)", .geometry = Geometry::polar});
  // The same well, squeezed along y together with its kinetic energy.
  const auto result = solve({.potential = "-5*exp(-x^2 - 4*y^2)", .axes = {{.name = "x"}, {.name = "y", .mass = 4}}});
  expect_within_errors(result, central.energies(), central.states[0].error + 1e-12);
  EXPECT_THAT(result.warnings, testing::Contains(HasSubstr("bound states lie below the continuum")));
}

TEST(Curvilinear, WedgesBallsAndFlux) {
  const auto disk = ranged("r", 0, 1);
  expect_levels({.geometry = Geometry::polar, .kinetic = 1, .axes = {disk, ranged("phi", 0, "2*pi/3")}},
                {bessel_three_halves * bessel_three_halves}, 1e-14);
  expect_levels({.geometry = Geometry::spherical, .kinetic = 1, .axes = {disk, ranged("theta", 0, "pi/2")}},
                {std::pow(bessel_three_halves, 2), std::pow(bessel_five_halves, 2), std::pow(bessel_five_halves, 2)},
                1e-14);
  expect_levels({.potential = "r^2/2",
                 .geometry = Geometry::polar,
                 .axes = {{.name = "phi", .boundary = Boundary::bloch("0.6*pi")}}},
                {1.3, 1.7, 2.3, 2.7, 3.3, 3.3});
}

TEST(Coulomb, HydrogenOffTheOriginInCartesianCoordinates) {
  expect_levels({.potential = "-1/sqrt((x - 1)^2 + (y + 0.1)^2 + (z - 2)^2)"}, {-0.5, -0.125, -0.125, -0.125, -0.125});
}

TEST(Coulomb, MolecularIon) {
  // Fernández and García, ChemistrySelect 6 (2021).
  expect_levels({.potential = "-1/sqrt(rho^2 + (z - 1)^2) - 1/sqrt(rho^2 + (z + 1)^2)", .tolerance = 1e-8},
                {-1.1026342144949466, -0.6675343922023829});
}

TEST(MagneticField, HydrogenInAField) {
  // Kravchenko, Liberman and Johansson, Phys. Rev. A 54 (1996).
  expect_levels({.potential = "-1/r", .geometry = Geometry::spherical, .m = 0, .magnetic_field = 1}, {-0.331168896733},
                1e-12);
}

TEST(MagneticField, FockDarwinLevelsOnAndOffTheAxis) {
  const double frequency = std::sqrt(1.25);
  const auto levels = lowest_sums({oscillator(frequency - 0.5), oscillator(frequency + 0.5)}, 5);
  const auto centred = expect_levels({.potential = "r^2/2", .geometry = Geometry::polar, .magnetic_field = 1}, levels);
  EXPECT_EQ(centred.states[2].labels.at("m"), -2);
  expect_levels({.potential = "((x - 1)^2 + y^2)/2", .geometry = Geometry::polar, .magnetic_field = 1}, levels);
}

TEST(MagneticField, GroundStateOfARingHasAHighM) {
  Problem problem{.potential = "20*(r - 4)^2", .geometry = Geometry::polar, .states = 1, .magnetic_field = 2};
  const auto merged = solve(problem);
  EXPECT_EQ(merged.states[0].labels.at("m"), -16);
  problem.m = -16;
  expect_levels(problem, merged.energies(), merged.states[0].error);
}

std::string with_u(const std::string& formula, const std::string& replacement) {
  std::string result;
  for (const char c : formula) result += c == 'u' ? replacement : std::string(1, c);
  return result;
}

TEST(SlantedWells, NoneHidesBehindAHighBarrier) {
  for (const std::string along : {"0.14*(u^2 - 8.47)^2", "1e-4*(u*(u - 11)*(u - 20))^2", "2e-3*(u*(u - 17))^2"}) {
    const auto line = solve({.potential = with_u(along, "x"), .states = 4, .tolerance = 1e-12}).energies();
    const auto plane = lowest_sums({line, oscillator(2)}, 4);
    for (const double angle : {0.3, 0.9, 1.3, 2.0, 2.6}) {
      Problem problem{.potential = with_u(along, "(x*cos(t) + y*sin(t))") + " + 2*(y*cos(t) - x*sin(t) - 1)^2",
                      .tolerance = 1e-6};
      problem.parameters = {{"t", angle}};
      expect_levels(problem, plane, 1e-11);
    }
  }
}

TEST(SlowConvergence, ErrorHoldsOnAnAxisThatIsHardlyRefined) {
  const auto lowest = [](const std::string& potential) {
    return solve({.potential = potential, .states = 1, .tolerance = 1e-12}).states[0].energy;
  };
  const std::string first = "0.465*x^2 + 1.7*tanh(0.821*x)", second = "0.205*y^2 + 1.73*tanh(2.24*y)";
  expect_levels({.potential = first + " + " + second + " + 1e-11*sin(x*y/9)", .tolerance = 1e-5},
                {lowest(first) + lowest(second)}, 2e-11);
}

TEST(Refusals, NameTheirCause) {
  expect_refusal<IllPosedError>({.potential = "(x^2 + y^2)/2 + 0.1*y*(x^2 - y^2/3)"}, "unbounded below");
  expect_refusal<IllPosedError>({.potential = "-1/r + 0.001*z"}, "unbounded below");
  expect_refusal<IllPosedError>({.potential = "-1/(x^2 + 2*y^2)"}, "fall to the centre");
  expect_refusal<IllPosedError>({.potential = "exp(-x^2 - 2*y^2 - x*y)"}, "no bound state");
  expect_refusal<IllPosedError>({.geometry = Geometry::polar, .magnetic_field = 1}, "no bound state");
  expect_refusal<InputError>({.potential = "sqrt(x + y)"}, "not a number");
  expect_refusal<InputError>({.potential = "x", .geometry = Geometry::sphere, .m = 1}, "does not depend on phi");
  expect_refusal<InputError>({.potential = "-1/sqrt(1 + x^2 + 2*y^2)", .states = all_states}, "infinitely many");
  expect_refusal<ResourceError>({.potential = "x^2 + y^2 + z^2 + (x*y*z)^2", .states = 900000}, "would need");
}

TEST(Unconverged, ToleranceBelowDoubleAndTooFewPointsAreHonest) {
  const Levels exact = lowest_sums({oscillator(std::sqrt(1.5)), oscillator(std::sqrt(0.5))}, 3);
  const Problem problem{
      .potential = "(x^2 + y^2 + x*y)/2", .states = 3, .axes = {ranged("x", -12, 12), ranged("y", -12, 12)}};
  Problem precise = problem, coarse = problem;
  precise.tolerance = 1e-20;
  coarse.axes[0].points = 7;
  for (const auto& hopeless : {precise, coarse}) {
    const auto result = solve(hopeless, {.allow_unconverged = true});
    EXPECT_FALSE(result.converged);
    expect_within_errors(result, exact);
  }
}

}  // namespace
}  // namespace ketgrid::space_tests
