#include <fmt/core.h>

#include "operators/support.hpp"

namespace ketgrid::operator_tests {
namespace {

/// The root of a function that changes sign between `lower` and `upper`.
template <class Function>
double root_of(Function function, double lower, double upper) {
  for (int step = 0; step < 100; ++step) {
    const double middle = (lower + upper) / 2;
    (function(middle) * function(lower) > 0 ? lower : upper) = middle;
  }
  return lower;
}

TEST(Delta, BindsAtAnyStrengthAndPlace) {
  for (const double strength : {1e-6, 1.0, 1e6}) {
    const auto result = solved(fmt::format("potential='-{}*3*delta(3*x - 150)'\nstates='all'", strength));
    ASSERT_EQ(result.states.size(), 1);
    EXPECT_NEAR(result.states[0].energy / (strength * strength), -0.5, 1e-12);
  }
  const auto quad = solved("potential='-dirac(x)*exp(x)'\nstates=1\ntolerance=1e-28").states[0];
  EXPECT_LT(quad.error, 1e-28);
  EXPECT_EQ(quad.energy, -0.5);
  expect_refusal("potential='delta(x)'", "no bound state");
}

TEST(Delta, PairHasAnOddLevelOnlyIfItIsWide) {
  const auto level = [](double half, int sign) {
    return -std::pow(root_of([=](double k) { return k - 1 - sign * std::exp(-2 * k * half); }, 1e-3, 3), 2) / 2;
  };
  expect_levels("potential='-delta(x - 0.4) - delta(x + 0.4)'\nstates='all'", {level(0.4, 1)});
  const auto wide =
      expect_levels("potential='-delta(x - 2) - DiracDelta(x + 2)'\nstates='all'", {level(2, 1), level(2, -1)});
  EXPECT_EQ(wide.states[1].labels.at("parity"), -1);
}

// Kronig and Penney: cos θ = cos k + (g/2c)·sin(k)/k, wherever the delta lies.
TEST(Delta, CrossesAPeriodicSeam) {
  const double k = root_of([](double q) { return std::cos(q) + 3 * std::sin(q) / q - std::cos(1); }, 0.1, 3.1);
  for (const auto* place : {"x", "x - 1", "x - 0.3", "x + 7.25"}) {
    const auto posed = [&](const char* text) {
      return fmt::format(fmt::runtime(text), place) + "\naxes.x={range=[0, 1], boundary={bloch=1}}";
    };
    expect_levels(posed("potential='3*delta({})'"), {k * k / 2});
    expect_levels(posed("potential='3*delta({}) + i'"), {{k * k / 2, 1}});
    expect_levels(posed("potential='3*delta({}) + y^2/2'"), {k * k / 2 + 0.5});
    expect_levels(
        posed("hamiltonian='(px - 0.3*cos(2*pi*x)*y)^2/2 + (py - 0.15*sin(2*pi*x)/pi)^2/2 + y^2/2 + 3*delta({})'"),
        {k * k / 2 + 0.5});
    expect_levels(posed("equation='-(u_xx + u_yy)/2 + (3*delta({}) + y^2/2)*u = E*u'\nnear=0"), {k * k / 2 + 0.5});
  }
}

// A shell of the strength g and the radius a binds where 2ga·I_ν(κa)·K_ν(κa) = 1. No semiclassical guess sees that.
TEST(Delta, ShellBesideACentrifugalTerm) {
  for (int k = 0; k < 120; ++k) {
    const int l = k % 10, dimension = 2 + k / 10 % 2;
    const double nu = l + (dimension - 2) / 2.0, strength = 0.6 * nu + 0.5 + 0.037 * k;
    const double kappa = root_of(
        [&](double q) { return 4 * strength * std::cyl_bessel_i(nu, 2 * q) * std::cyl_bessel_k(nu, 2 * q) - 1; }, 0.01,
        20);
    expect_levels(fmt::format("potential='-{}*delta(r - 2)'\nl={}\ndimension={}", strength, l, dimension),
                  {-kappa * kappa / 2}, 2e-13);
  }
  // That relation, solved with mpmath.
  const auto quad = solved("potential='-3*delta(r - 2)'\nl=5\ndimension=2\nstates=1\ntolerance=1e-20").states[0];
  EXPECT_NEAR(quad.energy, -1.35196530991739, 1e-14);
}

TEST(Delta, BesideAStepThatRoundingSetsApart) {
  for (const std::string rest : {" + i'", " + i + y^2'\nnear=[-3, 1]"}) {
    const auto with_step_at = [&](const char* place) {
      return fmt::format("potential='x^2 - 2*delta(x - 0.3) + step(x - {}){}\nstates=1\ntolerance=1e-7", place, rest);
    };
    for (const auto* place : {"0.2999999999999995", "0.299999999999998"})
      expect_same_levels(with_step_at(place), with_step_at("0.3"));
  }
}

TEST(Delta, ObservedOnAnEndHasNoValue) {
  const auto result = solved("potential='-1/r'\nstates=1\nobservables={on='delta(r)/r^2', by='delta(r - 1e-7)/r^2'}");
  for (const auto& observable : result.observables) {
    const double value = observable.matrix[0][0].real();
    EXPECT_THAT(value, testing::NanSensitiveDoubleNear(observable.name == "by" ? 4 : std::nan(""), 1e-5));
  }
  EXPECT_THAT(result.warnings, testing::Contains(HasSubstr("on an end of the range")));
}

TEST(Delta, ShellInEveryGeometry) {
  const double kappa = root_of([](double k) { return k * (1 + 1 / std::tanh(k)) - 6; }, 1, 4);
  const double level = -kappa * kappa / 2;
  expect_levels("potential='-3*delta(r - 1)'", {level});
  expect_levels("potential='-3*delta(r - 1)'\ngeometry='spherical'", {level});
  // Deep in the centrifugal barrier, which is nearly constant across the state.
  EXPECT_NEAR(solved("potential='-100*delta(r - 3)'\nl=28\nstates=1").states[0].energy, -5000 + 28 * 29 / 18.0, 1e-3);
  // The anisotropy is too weak to show, and sends the problem to the grid.
  expect_levels("potential='-3*delta(r - 1)*(1 + 1e-9*cos(theta))'", {level});
  expect_same_levels("potential='2*delta(phi - 1) + 1e-30*x + r^2'\ngeometry='polar'\ntolerance=1e-7",
                     "potential='2*delta(phi) + r^2'\ngeometry='polar'\nstates=3\ntolerance=1e-7");
}

// With Y = y + sin x the problem separates.
TEST(Delta, SheetInACoupledProblem) {
  expect_same_levels("hamiltonian='(px - cos(x)*py)^2 + py^2 - 2*delta(x) + x^2 + (y + sin(x))^2'\ntolerance=1e-8",
                     "potential='-2*delta(x) + x^2 + y^2'\nkinetic=1\nstates=4");
}

TEST(Delta, LevelsAlongASheetBeginAtItsOwn) {
  const auto result = solved("potential='-delta(x) - 2*exp(-x^2 - y^2)'\nstates='all'\ntolerance=1e-6");
  EXPECT_THAT(result.warnings, testing::Contains(HasSubstr("begins at -0.5")));
}

TEST(Delta, InEquations) {
  const std::string ends = "conditions=['u(0) = 0', 'u(1) = 0']\n";
  EXPECT_NEAR(solved("equation=\"-2*u'' = delta(x - 0.3)\"\nprobe=[[0.3]]\n" + ends).values[0].real(), 0.105, 1e-14);
  // A string with a bead in the middle: k·tan(k/2) = 2.
  const double k = root_of([](double q) { return q * std::tan(q / 2) - 2; }, 1, 3);
  expect_levels("equation=\"-u'' = E*(1 + delta(x - 0.5))*u\"\n" + ends, {k * k, 4 * pi * pi});
  // A clamped beam under a point load bends by 1/192.
  const auto beam = solved(
      "equation=\"u'''' = delta(x - 0.5)\"\nconditions=['u(0) = 0', \"u'(0) = 0\", 'u(1) = 0', \"u'(1) = "
      "0\"]\nprobe=[[0.5]]");
  EXPECT_NEAR(beam.values[0].real(), 1.0 / 192, 1e-15);
  const auto sheet = solved(
      "equation='-u_xx - u_yy = delta(x - 0.5)*sin(pi*y)'\nprobe=[[0.5, 0.5]]\n"
      "axes={x={range=[0, 1], boundary='dirichlet'}, y={range=[0, 1], boundary='dirichlet'}}");
  EXPECT_NEAR(sheet.values[0].real(), std::tanh(pi / 2) / (2 * pi), 1e-10);
}

TEST(Delta, SaysWhereItHasNoMeaning) {
  expect_refusal("potential='delta(x - y)'", "linear function of one coordinate");
  expect_refusal("potential='delta(x^2 - 1)'", "linear function of one coordinate");
  expect_refusal("potential='delta(x)^2'", "only be added");
  expect_refusal("potential='delta(x)*delta(y)'", "only be added");
  expect_refusal("potential='-delta(r)'", "lies on an end");
  expect_refusal("potential='delta(x)/x + x^2'", "not finite there");
  expect_refusal("hamiltonian='p^2 + p*delta(x)*p'", "cannot multiply a derivative");
  expect_refusal("equation=\"-u'' + delta(x)*u' + x^2*u = E*u\"", "no meaning");
  const auto outside = expect_levels("potential='delta(x - 2)'\nkinetic=1\naxes.x.range=[0, 1]", {pi * pi});
  EXPECT_THAT(outside.warnings, testing::Contains(HasSubstr("has no effect")));
  expect_levels("potential='delta*x^2'\nparameters.delta=0.5", {0.5});
}

}  // namespace
}  // namespace ketgrid::operator_tests
