#include "operators/support.hpp"

namespace ketgrid::operator_tests {
namespace {

/// Entry (i, j) has this size, within the observable's error.
void expect_element(const std::string& toml, const std::string& formula, int i, int j, double size) {
  const auto observable = solved(toml + "\nobservables={o='" + formula + "'}").observables.at(0);
  EXPECT_NEAR(abs(observable.matrix[i][j]), size, observable.error) << toml << '\n' << formula;
  EXPECT_LT(observable.error, 1e-8 * (1 + size)) << formula;
  EXPECT_EQ(observable.warning, "") << formula;
}

TEST(OperatorObservable, OnALine) {
  const std::string oscillator = "potential='2*x^2'\nstates=4";
  expect_element(oscillator, "p", 2, 3, std::sqrt(3));
  expect_element(oscillator, "p^2", 3, 3, 7);
  expect_element(oscillator, "x*p + p*x", 0, 2, std::sqrt(2));
  expect_element(oscillator, "i*(p*x - x*p)", 1, 1, 1);
  expect_element(oscillator, "2*kinetic + 4*x^2", 1, 1, 6);
  expect_element(oscillator, "delta(x)", 0, 0, std::sqrt(2 / pi));
  expect_element("potential='-delta(x)'\nstates=1", "kinetic", 0, 0, 0.5);
  expect_element("hamiltonian='(p - 2*x - 1)^2 + x^2'\nstates=1", "p", 0, 0, 1);
  const auto slip = solved(oscillator + "\nobservables={o='x*p'}").observables[0];
  EXPECT_NEAR(slip.matrix[0][0].imag(), 0.5, slip.error);
  EXPECT_THAT(slip.warning, HasSubstr("not Hermitian"));
}

// The charge of a Cooper-pair box follows from the slope of its level: ∂E/∂n_g = −8⟨n − n_g⟩.
TEST(OperatorObservable, ChargeOfAQubit) {
  const std::string box = "hamiltonian='4*(p_phi - g)^2 - 2*cos(phi)'\nstates=1\nparameters.g=";
  const double slope = (solved(box + "0.30001").states[0].energy - solved(box + "0.29999").states[0].energy) / 2e-5;
  EXPECT_NEAR(solved(box + "0.3\nobservables={n='p_phi'}").observables[0].matrix[0][0].real(), 0.3 - slope / 8, 1e-8);
}

TEST(OperatorObservable, AboutACentre) {
  expect_element("potential='-1/r'\nl=2\nstates=2", "p^2", 1, 1, 1.0 / 16);
  expect_element("potential='-1/r'\nstates=2", "p^2", 0, 0, 1);
  expect_element("potential='-1/r'\ndimension=2\nstates=1", "p^2", 0, 0, 4);
  expect_element("potential='-1/r'\nl=2\nstates=1", "L^2", 0, 0, 6);
  expect_element("potential='-1/r'\nstates=1", "delta(r - 1)", 0, 0, 4 * std::exp(-2));
  expect_element("potential='-1/r'\ngeometry='spherical'\nm=0\nstates=1", "px^2", 0, 0, 1.0 / 3);
  expect_element("potential='-1/sqrt((x - 1)^2 + y^2 + z^2)'\nstates=1", "Lz^2", 0, 0, 1.0 / 3);
  expect_element("potential='r^2/2'\ngeometry='spherical'\nm=0\nstates=2", "pz", 0, 1, std::sqrt(0.5));
  expect_element("hamiltonian='L^2 + 0.1*Lz'\nstates=4", "Lx", 1, 2, std::sqrt(0.5));
  expect_element("hamiltonian='Lx^2 + 2*Ly^2 + 3.5*Lz^2'\nstates=4", "Lx^2 + 2*Ly^2 + 3.5*Lz^2", 3, 3, 5.5);
}

TEST(OperatorObservable, InTurnedCoordinates) {
  // The normal modes have the frequencies 1 and √3, and the masses 1.
  expect_element("potential='x^2 + y^2 + x*y + 1e-30*x^4'\nstates=1", "px*py", 0, 0, (std::sqrt(3) - 1) / 4);
  expect_element("potential='x^2 + y^2 + x*y'\nstates=1", "delta(x)", 0, 0,
                 1 / std::sqrt(pi * (1 + 1 / std::sqrt(3)) / 2));
}

}  // namespace
}  // namespace ketgrid::operator_tests
