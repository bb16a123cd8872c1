#include "space/support.hpp"

namespace ketgrid::space_tests {
namespace {

const std::vector quadrant{ranged("x", 0, "inf"), ranged("y", 0, "inf")};

TEST(Poles, CoulombOnAWall) {
  // The s-wave model of helium, from a Laguerre basis in min(x, y) and |x − y|.
  expect_levels({.potential = "-2/x - 2/y + 1/max(x, y)", .tolerance = 1e-4, .axes = quadrant},
                {-2.879028767317374, -2.1742648563853555, -2.144197274063451}, 2e-11);
  // From finite elements, for the same problem in the first quadrant.
  expect_levels({.potential = "-2/(x - 3) - 2/(1 - y) + 1/sqrt((x + y - 4)^2 + 1)",
                 .axes = {ranged("x", 3, "inf"), ranged("y", "-inf", 1)}},
                {-3.115810376862739, -2.1292938429017703, -2.120483000951692}, 7e-12);
}

TEST(Poles, InverseSquareIsJudgedByItsAngularProblem) {
  // Hydrogen's levels, with l(l + 1) from L² − 0.6 cos θ in spherical harmonics.
  for (const auto* potential : {"-0.3*cos(theta)/r^2 - 1/r", "-(0.3*x/(x^2 + y^2 + z^2) + 1)/sqrt(x^2 + y^2 + z^2)"}) {
    expect_levels({.potential = potential, .tolerance = 1e-5},
                  {-0.5690928366451232, -0.13321769085202592, -0.12575306279260606}, 2e-12);
  }
  // The critical dipole is 0.6393 for m = 0, and 0 in the plane. In a quadrant g/r² is critical at g = −2.
  expect_refusal<IllPosedError>({.potential = "-0.65*cos(theta)/r^2 - 1/r"}, "fall to the centre");
  expect_refusal<IllPosedError>({.potential = "0.1*cos(phi)/r^2 - 1/r"}, "fall to the centre");
  expect_refusal<IllPosedError>({.potential = "-2/x - 2/y - 2.1/(x^2 + y^2)", .axes = quadrant}, "fall to the centre");
  expect_refusal<IllPosedError>({.potential = "-0.2/x^2 + (x + y)^2", .axes = quadrant}, "fall to the centre");
  expect_levels({.potential = "(x^2 + y^2)/2 - 1.5/(x^2 + y^2)", .tolerance = 1e-6, .axes = quadrant}, {2, 4});
}

TEST(Poles, LawOfCosinesCancelsAtTheNuclei) {
  // Fernández and García, ChemistrySelect 6 (2021).
  for (const auto* potential :
       {"-1/sqrt(r^2 + 1 - 2*r*cos(theta)) - 1/sqrt(r^2 + 1 + 2*r*cos(theta))",
        "-(r^2 + 1 - 2*r*sin(theta)*cos(phi))^-0.5 - (r^2 + 1 + 2*r*sin(theta)*cos(phi))^-0.5"}) {
    expect_levels({.potential = potential, .tolerance = 1e-7}, {-1.1026342144949466, -0.6675343922023829});
  }
}

TEST(Poles, ImpenetrablePlanesPartTheSectors) {
  // Calogero, J. Math. Phys. 10 (1969): each ordering of the particles has the same levels.
  expect_levels(
      {.potential = "(x^2 + y^2)/2 + 2*(1/(2*x^2) + 2/(x + sqrt(3)*y)^2 + 2/(x - sqrt(3)*y)^2)", .tolerance = 1e-8},
      {7, 7, 7, 7, 7, 7, 9});
  expect_levels({.potential = "(x^2 + y^2 + z^2)/2 + 2*(1/(x - y)^2 + 1/(y - z)^2 + 1/(z - x)^2)", .tolerance = 1e-6},
                {7.5, 7.5, 7.5, 7.5, 7.5, 7.5, 8.5});
  expect_levels({.potential = "(x^2 + y^2)/2 + 0.75/(x - y)^2", .tolerance = 1e-8}, {2.5, 2.5, 3.5, 3.5});
}

// Three Gaussian dots with lengths of 10⁻⁶. The plain solver of the differential test bears out the references.
TEST(Poles, MinuteWellIsNoPole) {
  expect_levels({.potential = "100*(-20.1*exp(-((-x/1e-6 - 1.11)/1.48)^2 - ((y/1e-6 + 1.76)/1.92)^2)"
                              " - 14.4*exp(-(-x/1e-6 - 9.46)^2/1.14)*exp(-(y/1e-6 + 4.24)^2/1.14)"
                              " - 15.9*exp(-(80.8 - x/1e-6)^2/0.712)*exp(-(y/1e-6)^2/0.712))",
                 .tolerance = 1e-7,
                 .axes = {{.name = "x", .kinetic = 5e-11}, {.name = "y", .kinetic = 5e-11}}},
                {-1648.9449427, -1348.9756250, -1265.355998, -1071.813410}, 1e-6);
}

TEST(Poles, HardCoreIsNoWell) {
  // From radial elements times Legendre polynomials.
  expect_levels(
      {.potential = "100*((3.8/r)^12*(1 + 0.25*(3*cos(theta)^2 - 1)) - 2*(3.8/r)^6*(1 + 0.1*(3*cos(theta)^2 - 1)))",
       .mass = 19,
       .tolerance = 1e-8,
       .m = 0,
       .units = {.length = "angstrom", .energy = "cm-1", .mass = "u"}},
      {-91.43656111852954, -88.93942959261015, -86.78982137282019, -85.0002273825362}, 1e-9);
  // From finite elements.
  expect_levels({.potential = "7*((3/z)^9/2 - 1.5*(3/z)^3) + 0.5*(3/z)^9*cos(2*pi*x/2.5)",
                 .mass = 4,
                 .tolerance = 1e-8,
                 .axes = {ranged("x", 0, 2.5, Boundary::periodic()), ranged("z", 0, "inf")},
                 .units = {.length = "angstrom", .energy = "meV", .mass = "u"}},
                {-4.950664800999732, -2.341402791787586, -1.6239050360406786, -1.5997055195794196}, 6e-11);
}

TEST(Poles, TwoCoresInEitherCoordinates) {
  const auto pair = [](const std::string& a, const std::string& b) {
    return Problem{.potential = "4*(" + a + "^-6 - " + a + "^-3 + " + b + "^-6 - " + b + "^-3)",
                   .kinetic = 0.01,
                   .states = 2,
                   .tolerance = 1e-5,
                   .m = 0};
  };
  const auto cylindrical = solve(pair("(rho^2 + (z - 0.3)^2)", "(rho^2 + (z + 0.3)^2)"));
  expect_levels(pair("(r^2 + 0.09 - 0.6*r*cos(theta))", "(r^2 + 0.09 + 0.6*r*cos(theta))"), cylindrical.energies(),
                1e-5);
}

}  // namespace
}  // namespace ketgrid::space_tests
