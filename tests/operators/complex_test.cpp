#include "operators/support.hpp"

namespace ketgrid::operator_tests {
namespace {

TEST(ComplexPotential, InEveryGeometry) {
  const Complex omega = std::sqrt(Complex(1, 0.6));
  expect_levels("potential='(1 + 0.6*i)*r^2/2'\ngeometry='polar'", {omega, 2.0 * omega, 2.0 * omega, 3.0 * omega});
  expect_levels("potential='(1 + 0.6*i)*r^2/2'\ngeometry='spherical'",
                {1.5 * omega, 2.5 * omega, 2.5 * omega, 2.5 * omega});
  expect_levels("potential='(1 + 0.6*i)*rho^2/2 + z^2/2 + 0.4*i*z'", {omega + 0.58, omega + 1.58});
  // A rotor in an imaginary field, which is the same about any axis.
  expect_same_levels("potential='0.7*i*x'\ngeometry='sphere'", "potential='0.7*i*cos(theta)'\nstates=5");
  const Complex charge(1, 0.1);
  expect_levels("potential='-(1 + 0.1*i)/r'\ngeometry='spherical'\nm=1\ntolerance=1e-8", {-charge * charge / 8.0});
  const Complex in_field = std::sqrt(omega * omega + 0.25);
  expect_levels("potential='(1 + 0.6*i)*r^2/2'\ngeometry='polar'\nmagnetic_field=1", {in_field, 2.0 * in_field - 0.5});
}

// x → x + ia leaves the levels of an entire potential as they are.
TEST(ComplexPotential, ShiftedOffTheRealAxis) {
  const auto result = expect_same_levels(
      "potential='(x + 0.3*i)^4 - 3*(x + 0.3*i)^2 + (1 + (x + 0.3*i)^2/4)*(y - 0.2*i)^2 + 0.2*(x + 0.3*i)'",
      "potential='x^4 - 3*x^2 + (1 + x^2/4)*y^2 + 0.2*x'\nstates=6");
  EXPECT_EQ(result.completeness, Completeness::searched);
}

// The general solver, which `near` chooses, has its own grid and its own eigensolver.
TEST(ComplexPotential, AgreesWithTheGeneralSolver) {
  for (const std::string potential : {"(x^2 - 4)^2/4 + y^2 + 0.5*i*x", "x^2 + 2*y^2 - 6*i*exp(-4*(x - 0.5)^2 - y^2)",
                                      "x^2 + y^2 - 3*i*step(x - 1)"}) {
    const auto problem = "potential='" + potential + "'\ntolerance=1e-7\n";
    const auto general = solved(problem + "near=-40\nstates=5").states;
    for (const auto& state : solved(problem + "states=3").states) {
      const auto distance = [&](const State& other) { return abs(level_of(other) - level_of(state)) - other.error; };
      EXPECT_LE(distance(std::ranges::min(general, {}, distance)), state.error) << potential;
      EXPECT_EQ(std::ranges::count_if(
                    general, [&](const State& other) { return other.energy < state.energy - 1e-5; }) <= state.index,
                true);
    }
  }
}

TEST(ComplexPotential, NearInACurvilinearGeometry) {
  const Complex omega = std::sqrt(Complex(1, 0.6));
  expect_levels("potential='(1 + 0.6*i)*r^2/2'\ngeometry='polar'\nm=1\nnear=[6, 1.7]", {6.0 * omega, 4.0 * omega});
}

TEST(ComplexPotential, ThatHasNoRealWellGoesToTheGeneralSolver) {
  // Bender and Boettcher's ground state of i·x³, plus that of an oscillator.
  expect_levels("potential='i*x^3 + y^2'\nkinetic=1\ntolerance=1e-7", {2.156267071988113});
}

}  // namespace
}  // namespace ketgrid::operator_tests
