#include <fmt/core.h>

#include <algorithm>

#include "ketgrid/wavefunctions.hpp"
#include "operators/support.hpp"

namespace ketgrid::operator_tests {
namespace {

TEST(Hamiltonian, OfAPlainPotentialIsThatProblem) {
  const auto typed = solved("hamiltonian='H = p^2/2 - 1/r'\nl=1\nstates=3\ntolerance=1e-25");
  EXPECT_EQ(typed.states[2].energy, -1.0 / 32);
  EXPECT_LT(typed.states[2].error, 1e-26);
  expect_same_levels("hamiltonian='kinetic + 3*x^2'\nmass=0.067\nunits={length='nm', energy='meV'}",
                     "potential='3*x^2'\nmass=0.067\nunits={length='nm', energy='meV'}");
  expect_levels("hamiltonian='(px^2 + py^2)/2 + r^2/2'\ngeometry='polar'", {1, 2, 2, 3});
  expect_levels("hamiltonian='Lx^2 + Ly^2 + Lz^2'", {0, 2, 2, 2, 6});
  expect_levels("hamiltonian='p^2/2 + L^2/r^2 + r^2/2'\nl=1", {3.5});
}

TEST(Hamiltonian, ProductsKeepTheirOrder) {
  // (p + i x)(p − i x) = p² + x² − 1, and the other order has + 1.
  expect_levels("hamiltonian='(p + i*x)*(p - i*x)'", {0, 2, 4});
  expect_levels("hamiltonian='(p - i*x)*(p + i*x)'", {2, 4, 6});
  expect_levels("hamiltonian='L^2 - i*(Lx*Ly - Ly*Lx)/4'", {0, 1.75, 2, 2.25});
  // Of von Roos's orderings of the mass (1 + x)⁻², this one is a free particle in log(1 + x).
  const double box = pi / std::log(2.0);
  expect_levels("hamiltonian='sqrt(1 + x)*p*(1 + x)*p*sqrt(1 + x)'\naxes.x.range=[0, 1]", {box * box, 4 * box * box});
  const auto slip = expect_levels("hamiltonian='p^2/2 + x^2/2 + 0.6*x*p'", {{0.4, 0.3}, {1.2, 0.3}});
  EXPECT_THAT(slip.warnings, testing::Contains(HasSubstr("not Hermitian")));
}

TEST(Hamiltonian, FluxThroughARing) {
  const auto ring = expect_levels("hamiltonian='(Lz - 0.3)^2'", {0.09, 0.49, 1.69});
  EXPECT_EQ(ring.states[2].labels.at("m"), -1);
  expect_levels("hamiltonian='(p_phi - 0.3 - cos(phi) - exp(-(phi - 2)^2*1e8)*1e3/sqrt(pi))^2'",
                {std::pow(0.3 + 0.05 / pi, 2), std::pow(0.7 - 0.05 / pi, 2)});
  // Aharonov and Bohm's oscillator has 2n + |m − a| + 1.
  const auto plane = expect_levels(
      "hamiltonian='(p^2 - 2*a*Lz/r^2 + a^2/r^2)/2 + r^2/2'\ndimension=2\nparameters.a=1.3", {1.3, 1.7, 2.3, 2.7});
  EXPECT_EQ(plane.states[0].labels.at("m"), 1);
  EXPECT_EQ(plane.states[1].labels.at("m"), 2);
}

TEST(Hamiltonian, StatesCarryThePhaseOfTheGauge) {
  const auto result = expect_levels("hamiltonian='(p - 3*x^2)^2/2 + x^2/2'", {0.5});
  EXPECT_FALSE(result.states[0].labels.contains("parity"));
  const Wavefunction psi(result);
  EXPECT_NEAR(abs(psi({1.2}) / psi({0.0}) - std::exp(Complex(-0.72, 1.728))), 0, 1e-9);
  EXPECT_EQ(solved("hamiltonian='(p - x^3)^2/2 + x^2/2'\nstates=2").states[1].labels.at("parity"), -1);
}

TEST(Hamiltonian, UniformFieldInAnyGauge) {
  const std::string dots =
      "-6*exp(-(x - 2.5)^2 - y^2) - 6.5*exp(-(x + 2)^2 - (y - 1)^2) + (x^2 + y^2)/20'\ntolerance=1e-7\n";
  const auto reference = "potential='" + dots + "magnetic_field=1.2\ngeometry='polar'\nstates=4";
  expect_same_levels("hamiltonian='(px^2 + (py + 1.2*x)^2)/2 " + dots, reference);
  // About the first dot, so that the states of the second are short waves.
  expect_same_levels("hamiltonian='((px - 0.6*y)^2 + (py + 0.6*(x - 2.5))^2)/2 " + dots, reference);
}

TEST(Hamiltonian, SymmetricGaugeHasM) {
  const double omega = std::sqrt(1.25);
  const auto dot =
      expect_levels("hamiltonian='((px + y/2)^2 + (py - x/2)^2)/2 + (x^2 + y^2)/2'", {omega, 2 * omega - 0.5});
  EXPECT_EQ(dot.states[1].labels.at("m"), 1);
  expect_same_levels("hamiltonian='p^2/2 - 1/r + Lz/4 + rho^2/32'\nm=-1\ntolerance=1e-8",
                     "potential='-1/r'\ngeometry='spherical'\nmagnetic_field=0.5\nm=-1\nstates=2\ntolerance=1e-8");
}

// Aharonov and Bohm: 2n + |m − 0.3| + 1.
TEST(Hamiltonian, FluxLineThroughATrap) {
  expect_levels("hamiltonian='((px + 0.3*y/r^2)^2 + (py - 0.3*x/r^2)^2)/2 + r^2/2'\ngeometry='polar'", {1.3, 1.7, 2.3});
  expect_levels("hamiltonian='((px + 0.3*y/(x^2 + y^2))^2 + (py - 0.3*x/(x^2 + y^2))^2)/2 + (x^2 + y^2)/2'",
                {1.3, 1.7});
}

// The state goes like r^a, and the level is 1 + a. The last term keeps the problem from separating, and moves it by
// 5e-11.
TEST(Hamiltonian, ErrorCoversAWeakPoleInAPlane) {
  for (const double a : {0.003, 0.1, 0.26}) {
    for (const auto* problem : {"potential='a^2/(2*r^2) + r^2/2 + 1e-5*x'\ngeometry='polar'",
                                "hamiltonian='p^2/2 + (a^2 - 2*a*Lz)/(2*r^2) + r^2/2 + 1e-5*x'\ngeometry='polar'",
                                "potential='a^2/(2*(x^2 + y^2)) + (x^2 + y^2)/2 + 1e-5*x'",
                                "hamiltonian='((px + a*y/(x^2 + y^2))^2 + (py - a*x/(x^2 + y^2))^2 + x^2 + y^2)/2'"}) {
      Problem posed = parse_problem(std::string("tolerance=0.3\n") + problem);
      posed.parameters = {{"a", a}};
      posed.states = 1;
      const auto state = solve(posed, {.allow_unconverged = true}).states[0];
      EXPECT_NEAR(state.energy, 1 + a, state.error + 1e-10) << problem;
    }
  }
  // To first order, a line of flux off the centre lifts the level by a times the relative density there.
  const auto beside = solved(
                          "hamiltonian='((px + a*y/((x - 1)^2 + y^2))^2 + (py - a*(x - 1)/((x - 1)^2 + y^2))^2 + x^2 + "
                          "y^2)/2'\nparameters.a=0.001\nstates=1\ntolerance=0.01")
                          .states[0];
  EXPECT_NEAR(beside.energy, 1 + 0.001 * std::exp(-1), beside.error);
}

TEST(Hamiltonian, LevelsUpToTheLandauLevel) {
  const auto dot = expect_same_levels("hamiltonian='((px - y)^2 + py^2)/2 - 2*exp(-x^2 - y^2)'\ntolerance=1e-6",
                                      "potential='-2*exp(-r^2)'\ngeometry='polar'\nmagnetic_field=1\nstates=2");
  EXPECT_GT(dot.states[1].energy, 0);
  expect_refusal("hamiltonian='((px - y)^2 + py^2)/2'", "lowest Landau level, 0.5");
}

// In a strip that closes on itself, each wavenumber k has the oscillator about y = k/B.
TEST(Hamiltonian, LandauStatesFarFromTheOriginOfTheGauge) {
  std::vector<Complex> levels;
  const double omega = std::hypot(4, 0.2);
  for (const int k : {0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8, 8, 9, 9})
    levels.emplace_back(omega / 2 + k * k * std::pow(0.2 / omega, 2) / 2);
  expect_levels("hamiltonian='((px - 4*y)^2 + py^2)/2 + 0.02*y^2'\naxes.x={range=[0, '2*pi'], boundary='periodic'}",
                levels);
}

TEST(Hamiltonian, FieldThatVariesWithTheRadius) {
  // Each m is a radial problem.
  std::vector<std::pair<double, int>> waves;
  for (int m = -3; m <= 12; ++m) {
    const auto radial =
        solved(fmt::format("potential='({} - 6*tanh(r^2/9))^2/r^2 + (r - 3)^2'\nkinetic=1\ndimension=2\nstates=1", m));
    waves.emplace_back(radial.states[0].energy, m);
  }
  std::ranges::sort(waves);
  const auto result = expect_levels(
      "hamiltonian='p^2 - 2*a*tanh(r^2/9)/r^2*Lz + (a*tanh(r^2/9)/r)^2 + (r - 3)^2'\nparameters.a=6\ndimension=2",
      {waves[0].first, waves[1].first, waves[2].first, waves[3].first}, 1e-13);
  for (int k = 0; k < 4; ++k) EXPECT_EQ(result.states[k].labels.at("m"), waves[k].second);
}

TEST(Hamiltonian, Tops) {
  // The asymmetric top has A + B, A + C and B + C for l = 1, and 2(A + B + C) ∓ 2√((B − C)² + (A − C)(A − B)) for l
  // = 2.
  const std::vector<Complex> levels{0, 3, 4.5, 5.5, 13 - 2 * std::sqrt(4.75), 9.5, 12.5};
  const auto top = expect_levels("hamiltonian='Lx^2 + 2*Ly^2 + 3.5*Lz^2'", levels);
  for (int k = 0; k < 7; ++k) EXPECT_EQ(top.states[k].labels.at("l"), k == 0 ? 0 : k < 4 ? 1 : 2);
  // The same top, turned by 45° about y.
  expect_levels("hamiltonian='(Lx + Lz)^2/2 + 2*Ly^2 + 3.5*(Lz - Lx)^2/2'", levels);
  const auto symmetric = expect_levels("hamiltonian='L^2 + 0.5*Lz^2 - 0.2*Lz'", {0, 2, 2.3, 2.7});
  EXPECT_EQ(symmetric.states[2].labels.at("m"), 1);
  expect_same_levels("hamiltonian='L^2 + 0.4*Lx + 3*x'", "hamiltonian='L^2 + 0.4*Lz + 3*z'\nstates=6");
  EXPECT_FALSE(solved("hamiltonian='L^2 + 0.4*Lz + 3*z'\nstates=2").states[0].labels.contains("l"));
}

TEST(Hamiltonian, RotatingFrameKeepsL) {
  const auto result = expect_levels("hamiltonian='p^2/2 + r^2/2 - 0.1*Lz'\ndimension=3", {1.5, 2.4, 2.5, 2.6});
  EXPECT_EQ(result.states[1].labels.at("l"), 1);
  EXPECT_EQ(result.states[1].labels.at("m"), 1);
}

TEST(Hamiltonian, ParitiesAreThoseOfTheWholeOperator) {
  const auto labels =
      solved("hamiltonian='px^2 + py^2 + pz^2 + 0.2*px*py + x^2 + y^2 + z^2'\nstates=1").states[0].labels;
  EXPECT_THAT(labels, testing::ElementsAre(testing::Key("parity_z")));
}

// Far along one bond, the other is a Morse oscillator of its own mass: 10 + √10 − 1/4.
TEST(Hamiltonian, ThresholdOfKineticallyCoupledBonds) {
  const auto result = solved(
      "hamiltonian='px^2 + py^2 - 0.4*px*py + 10*(1 - exp(-x))^2 + 10*(1 - exp(-y))^2'\nstates='all'\ntolerance=1e-6");
  EXPECT_THAT(result.warnings, testing::Contains(HasSubstr("begins at 12.912277")));
}

TEST(Hamiltonian, HermitianEquationsTakeTheGrid) {
  const auto result = expect_same_levels("equation='-((1 + x^2)*u_x)_x - u_yy - 0.4*u_xy + (x^2 + y^2)*u = E*u'",
                                         "hamiltonian='px*(1 + x^2)*px + py^2 + 0.4*px*py + x^2 + y^2'\nstates=4");
  EXPECT_EQ(result.completeness, Completeness::checked);
  // With `near`, the general solver takes it.
  const std::string box =
      "equation='-(1 + x^2)*u_xx - 2*x*u_x - u_yy - 0.4*u_xy + 4*y^2*u = E*u'\ntolerance=1e-7\n"
      "axes.x={range=[-1, 2], boundary='dirichlet'}\n";
  EXPECT_EQ(expect_same_levels(box, box + "near=0\nstates=2").completeness, Completeness::checked);
}

TEST(Mass, VariesInEveryGeometry) {
  // BenDaniel and Duke's well: k·tan(ka)/m₁ = κ/m₂, with CODATA 2022.
  expect_levels(
      "potential='if(abs(z) < 5, 0, 0.24)'\nmass='if(abs(z) < 5, 0.067, 0.092)'\nunits={length='nm', "
      "energy='eV'}\nstates='all'",
      {0.030207485116930895, 0.11856972392655234, 0.23740171131703766}, 3e-10);
  const std::string dot = "potential='if(r < 1, 0, 30)'\nmass='if(r < 1, 1, 3)'\n";
  const auto s = solved(dot + "states=1").states[0].energy, p = solved(dot + "states=1\nl=1").states[0].energy;
  // R = sin(kr)/r inside and exp(−κr)/r outside, and R′/m is continuous.
  const double k = std::sqrt(2 * s), kappa = std::sqrt(6 * (30 - s));
  EXPECT_NEAR(k / std::tan(k) - 1, -(kappa + 1) / 3, 1e-11);
  expect_levels(dot + "geometry='spherical'", {s, p, p, p}, 1e-13);
  expect_levels("potential='30*(x^2 + y^2 + z^2 > 1)'\nmass='if(x^2 + y^2 + z^2 < 1, 1, 3)'", {s, p, p, p}, 1e-13);
  expect_same_levels("potential='(x - 1)^2 + y^2'\nmass='1/(1 + (x - 1)^2 + y^2)'",
                     "potential='r^2'\nmass='1/(1 + r^2)'\ngeometry='polar'\nstates=4");
}

TEST(Mass, RoundProblemKeepsItsKineticEnergyInPolarCoordinates) {
  const auto dot = solved(
      "potential='x^2 + y^2'\nmass='1/(1 + x^2 + y^2)'\nstates=2\nobservables={whole='kinetic', parts='1*kinetic'}");
  EXPECT_EQ(abs(dot.states[1].labels.at("m")), 1);
  EXPECT_NEAR(dot.observables[0].matrix[1][1].real(), dot.observables[1].matrix[1][1].real(), 1e-8);
}

TEST(Mass, RobinWallHoldsForTheSlope) {
  const std::string wall = "axes.x={range=[0, 1], boundary={robin=[1.5, 1]}}\n";
  const auto line = solved("hamiltonian='p*(2 + x)*p'\nstates=1\n" + wall).states[0].energy;
  expect_levels("hamiltonian='px*(2 + x)*px + py^2 + y^2'\n" + wall, {line + 1, line + 3}, 1e-13);
}

TEST(Hamiltonian, SaysWhatItCannotTake) {
  expect_refusal("hamiltonian='p^4 + x^2'", "two derivatives at most");
  expect_refusal("hamiltonian='sqrt(1 + p^2) + x^2'", "only be added, multiplied and squared");
  expect_refusal("hamiltonian='px^2 - py^2 + x^2 + y^2'", "not positive");
  expect_refusal("hamiltonian='px^2 + py^2 + 3*px*py + x^2 + y^2'", "not positive");
  expect_refusal("hamiltonian='px^2 + x^2 + y^2'", "no second derivative along y");
  expect_refusal("hamiltonian='p*x*p + x^2'", "not positive for every direction of motion at x = -");
  expect_refusal("hamiltonian='p^2 + Lx'\ngeometry='polar'", "has no Lx");
  expect_refusal("hamiltonian='L^2 + px'\ngeometry='sphere'", "has no px");
  expect_refusal("hamiltonian='p_r^2 - 1/r'", "has no p_r");
  expect_refusal("hamiltonian='p^2 + x*p + y^2'", "p is a vector");
  expect_refusal("hamiltonian='if(x < 0, 1, 2)*p^2 + x^2'", "factor that jumps");
  expect_refusal("hamiltonian='p^2 + x^2'\nparameters.p=1", "no kinetic term");
  expect_refusal("hamiltonian='p^2 + x^2'\nmass=2", "through the name kinetic");
  expect_refusal("hamiltonian='p^2'\npotential='x^2'", "not two of them");
  expect_refusal("potential='x^2 + p^2'", "belong in a hamiltonian");
  expect_refusal("potential='x^2'\nmass='x'", "not positive");
}

TEST(Hamiltonian, WarnsOfLikelySlips) {
  const auto warnings = [](const std::string& toml) { return solved("states=1\n" + toml).warnings; };
  const auto only = [](const char* text) { return testing::ElementsAre(HasSubstr(text)); };
  EXPECT_THAT(warnings("hamiltonian='p^2/(2*0.067) + x^2'\nunits={length='nm'}"), only("no factor of hbar^2/m"));
  EXPECT_THAT(warnings("hamiltonian='p^2/2 - 1/r + L^2'"), only("l = 0 is assumed"));
  EXPECT_THAT(warnings("hamiltonian='p^2/2 - 1/r + L^2'\nl=0"), testing::IsEmpty());
  EXPECT_THAT(warnings("potential='cos(theta) + Y(2, 2)/10'"), only("is complex"));
}

TEST(Hamiltonian, AParameterHidesAnOperator) {
  expect_levels("hamiltonian='p^2 + L^2*x^2'\nparameters.L=3", {3, 9});
  EXPECT_EQ(parse_problem(to_toml({.hamiltonian = "p^2 + x^2"})).hamiltonian, "p^2 + x^2");
}

}  // namespace
}  // namespace ketgrid::operator_tests
