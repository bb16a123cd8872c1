#include "equation/expect.hpp"
#include "ketgrid/wavefunctions.hpp"

namespace ketgrid::equation_tests {
namespace {

/// `near` keeps a self-adjoint problem with the general solver.
void expect_from_both_solvers(Problem problem, const std::vector<Complex>& exact) {
  expect_spectrum(problem, exact);
  problem.near = exact[0] - 0.001;
  expect_spectrum(problem, exact);
}

TEST(EquationSpectrum, ClassicalEquationsAsTheyAreWritten) {
  expect_from_both_solvers(equation("u'' - 2*x*u' + E*u = 0"), {0, 2, 4, 6});
  expect_from_both_solvers(equation("x*u'' + (1-x)*u' + E*u = 0", {}, "axes.x.range = [0, inf]"), {0, 1, 2, 3});
  expect_from_both_solvers(equation("((1-x^2)*u')' + E*u = u/(1-x^2)", {}, "axes.x.range = [-1, 1]"), {2, 6, 12});
  expect_from_both_solvers(equation("u'' + 2*u'/x = -E*u", {"u'(0) = 0", "u(pi) = 0"}), {1, 4, 9});
  expect_from_both_solvers(equation("x^2*u'' + x*u' + (E*x^2 - 1/4)*u = 0", {"u(pi) = 0"}, "axes.x.range = [0, 'pi']"),
                           {1, 4, 9});
}

TEST(EquationSpectrum, ASelfAdjointProblemReachesHighIndicesAndQuadPrecision) {
  const auto result = solve(equation("u'' + 2*u' + E*u = 0", {"u(0) = 0", "u(pi) = 0"}, "first = 999\nstates = 1"));
  expect_covered(result, {1000001});
  EXPECT_FALSE(result.states[0].energy_imag);
  EXPECT_THAT(
      solve(equation("-u'' = E*u", {"u(0) = 0", "u(3*pi) = 0"}, "tolerance = 1e-25\nstates = 1")).states[0].energy_text,
      testing::StartsWith("1.111111111111111111111111"));
}

TEST(EquationSpectrum, AnIntegratingFactorIsFoundInClosedForm) {
  // Only the symmetric solver reaches such an index. With u = v/cosh x the equation is −v″ + v = E v.
  expect_covered(solve(equation("-u'' - 2*tanh(x)*u' = E*u", {"u(0) = 0", "u(pi) = 0"}, "first = 499\nstates = 1")),
                 {250001});
}

TEST(EquationSpectrum, AnIntegratingFactorMayUnderflow) {
  expect_spectrum(equation("-u'' + 5*tanh(x)*u' = E*u"), {0, 4, 6});
  expect_spectrum(equation("-u'' + (x - 500)*u' = E*u"), {0, 1, 2});
  expect_spectrum(equation("-u'' + 2*x*u' = E*u", {}, "first = 1000"), {2000, 2002});
  // The even polynomials of Hermite, and u = x.
  expect_spectrum(equation("-u'' + 2*x*u' = E*u", {"u'(0) = 0"}), {0, 4, 8});
  expect_spectrum(equation("-u'' + 2*x*u' = E*u", {"u'(1) = u(1)", "u(inf) = 0"}), {2});
  const auto partner = solve({.potential = "4*x^6 - 6*x^2", .kinetic = 1, .states = 2}).states[1];
  for (const auto* text : {"-u'' + 4*x^3*u' = E*u", "-(exp(-x^4)*u')' = E*exp(-x^4)*u"}) {
    expect_covered(solve(equation(text, {}, "states = 2")), {0, partner.energy}, partner.error);
  }
}

TEST(EquationSpectrum, AWallThatOverflowsEarlyIsNoOscillation) {
  expect_spectrum({.potential = "(23.5 - exp(-x))^2 - exp(-x)", .kinetic = 1}, {0, 46, 90});
}

TEST(EquationSpectrum, AWeightMayFadeAtInfinity) {
  expect_from_both_solvers(equation("-u'' = E*u/(1+x^2)^2", {"u(0) = 0"}), {3, 15});
  // u = J₀(2√E·e^(−x/2)).
  const double zero = root([](double z) { return std::cyl_bessel_j(0, z); }, 2, 3);
  expect_spectrum(equation("-u'' = E*exp(-x)*u", {"u(0) = 0"}), {zero * zero / 4});
  expect_spectrum(equation("-u'' = E*u/(1+x^2)^2", {"u(0) = 0"}, "first = 499"), {999999});
  // The functions sech(x)^a and sech(x)^a·tanh(x) decay long after the weight.
  expect_spectrum(equation("-u'' + 0.01*u = E*sech(x)^2*u"), {0.11, 2.31});
  expect_spectrum(equation("-u'' + 0.04*u = E*sech(x/10 - 3)^2*u"), {0.06});
  expect_spectrum(equation("-u'' = E*sech(x/2)^2*u"), {0});
  // Beyond |x| = 7 the weight is nothing, and u = e^(−|x|).
  const auto cut = solve(equation("-u'' + u = E*exp(-x^2)*u", {"u'(-7) = u(-7)", "u'(7) = -u(7)"}, "states = 2"));
  expect_covered(solve(equation("-u'' + u = E*exp(-x^2)*u", {}, "states = 2")),
                 {cut.states[0].energy, cut.states[1].energy}, cut.states[1].error);
}

// In Liouville's normal form these are the wells of Pöschl and Teller, of a delta function, and of Coulomb.
TEST(EquationSpectrum, TheLeadingCoefficientMayFadeOrGrowTowardAThreshold) {
  expect_covered(solve(equation("-(sech(x)^7*u')' = E*sech(x)^7*u", {}, "states = 'all'")), {0, 6, 10, 12});
  expect_covered(solve(equation("-(exp(-abs(x))*u')' = E*exp(-abs(x))*u", {}, "states = 'all'")), {0.0});
  expect_spectrum(equation("-(x^2*exp(-x)*u')' = E*x^2*exp(-x)*u", {}, "axes.x.range = [0, inf]"),
                  sequence(1, 4, [](double n) { return (1 - 1 / (n * n)) / 4; }));
  const double depth = std::sqrt(6) - 0.5;
  expect_covered(solve(equation("-(cosh(x)*u')' - 6*u/cosh(x) = E*cosh(x)*u", {}, "states = 'all'")),
                 sequence(0, 1, [&](double n) { return 0.25 - std::pow(depth - n, 2); }), 1e-15);
}

// Liouville's term repels everywhere but at the corner of p. To first order in the well, E = −(∫q)²/4.
TEST(EquationSpectrum, AWeakWellBindsBesideACornerOrAFreeEnd) {
  const auto text = [](const std::string& p) { return "-((" + p + ")*u')' - 1e-4*exp(-x^2)*u = E*u"; };
  for (const std::string p : {"1 + exp(-abs(x))", "1 + if(x > 0, exp(-x), 0)", "1 + exp(-sqrt(abs(x)))"}) {
    expect_covered(solve(equation(text(p), {}, "states = 1")), {-pi * 1e-8 / 4}, 1e-11);
  }
  expect_covered(solve(equation(text("1 + exp(-x)"), {"u'(0) = 0"}, "states = 1\naxes.x.range = [0, inf]")),
                 {-pi * 1e-8 / 4}, 1e-11);
}

TEST(EquationSpectrum, TheFluxIsContinuousAtAJump) {
  // sin(kx) on the left meets sin(k(2 − x)/2) on the right.
  const auto mismatch = [](double k) { return cos(k) * sin(k / 2) + 2 * cos(k / 2) * sin(k); };
  expect_from_both_solvers(equation("-(if(x < 1, 1, 4)*u')' = E*u", {"u(0) = 0", "u(2) = 0"}),
                           {std::pow(root(mismatch, 1, 3), 2), std::pow(root(mismatch, 3, 5), 2)});
  expect_spectrum(equation("-u'' - 2*((step(x)*u)' - step(x)*u') = E*u"), {-1});
}

TEST(EquationSpectrum, HigherOrders) {
  expect_spectrum(equation("u'''' = E*u", clamped()), beam_levels(20));
  expect_spectrum(equation("u'''' = E*u", {"u''(0) = u'''(0) = 0", "u''(1) = u'''(1) = 0"}), {0, 0, beam_levels(1)[0]});
  expect_spectrum(equation("-u'''''' = E*u", {"u(0) = u''(0) = u''''(0) = 0", "u(pi) = u''(pi) = u''''(pi) = 0"}),
                  {1, 64, 729});
  expect_spectrum(equation("u'''' - (x^2*u)'' - x^2*u'' + x^4*u = E*u"), {1, 9, 25});
}

TEST(EquationSpectrum, NoInfiniteEigenvalueComesFromASingularWeight) {
  const double k = root([](double x) { return sin(x) - x * cos(x); }, 4, 4.7);
  expect_spectrum(equation("u'''' = -E*u''", clamped()), {4 * pi * pi, 4 * k * k, 16 * pi * pi});
  expect_from_both_solvers(equation("-u'' = E*step(x)*u", {"u(-1) = 0", "u(1) = 0"}), sequence(0, 2, [](double n) {
                             return std::pow(
                                 root([](double x) { return sin(x) + x * cos(x); }, (n + 0.5) * pi, (n + 1) * pi), 2);
                           }));
}

TEST(EquationSpectrum, TheEigenvalueMayStandInACondition) {
  expect_spectrum(equation("-u'' = E*u", {"u(0) = 0", "u'(1) = E*u(1)"}), sequence(0, 2, [](double n) {
                    return std::pow(root([](double k) { return cos(k) - k * sin(k); }, n * pi, n * pi + 1.5), 2);
                  }));
}

TEST(EquationSpectrum, MultipleValuesAndTiesKeepOneOrder) {
  const std::vector<std::string> periodic{"u(0) = u(2*pi)", "u'(0) = u'(2*pi)"};
  expect_from_both_solvers(equation("-u'' = E*u", periodic), {0, 1, 1, 4, 4});
  expect_spectrum(equation("-u'' + u' = E*u", periodic), {0, 1.0 - 1i, 1.0 + 1i, 4.0 - 2i});
  expect_spectrum(equation("u' = E*u", {periodic[0]}), {0, -1i, 1i, -2i, 2i});
}

TEST(EquationSpectrum, NearPicksAPartOfTheSpectrum) {
  expect_spectrum(equation("-u'' = E*u", {"u(0) = 0", "u(pi) = 0"}, "near = [10000, 0]"), {10000, 9801, 10201});
}

TEST(EquationSpectrum, ComplexPotentials) {
  expect_spectrum({.potential = "(x-60)^2/2 + i*(x-60)"}, {1, 2, 3, 4});
  expect_spectrum({.potential = "1e8*x^2/2 + i"}, {5000.0 + 1i, 15000.0 + 1i});
  for (const int l : {0, 2}) {
    expect_spectrum({.potential = "-(1 + 0.2*i)/r", .l = l},
                    sequence(l + 1, l + 2, [](double n) { return -(1.0 + 0.2i) * (1.0 + 0.2i) / (2 * n * n); }));
  }
}

TEST(EquationSpectrum, TheContinuumIsNeverShown) {
  const auto result = solve({.potential = "-(1.5 + 0.2*i)*(2.5 + 0.2*i)*sech(x)^2", .kinetic = 1, .states = 4});
  expect_covered(result, sequence(0, 1, [](double n) { return -(1.5 + 0.2i - n) * (1.5 + 0.2i - n); }));
  EXPECT_THAT(result.warnings, testing::Contains(testing::HasSubstr("only 2 of the 4")));
}

TEST(EquationSpectrum, ComplexScalingUncoversTheResonancesOfABarrier) {
  expect_spectrum(equation("-exp(-1.4*i)*u'' + 10*sech(x*exp(0.7*i))^2*u = E*u", {}, "near = [9, -3]"),
                  sequence(0, 1, [](double n) { return std::pow(sqrt(9.75) - 1i * (n + 0.5), 2); }));
}

TEST(EquationSpectrum, NarrowFeaturesAreNotMissed) {
  const auto surface = root([](double k) { return 1000 * sin(k) - k * cos(k); }, 3, 3.3);
  expect_spectrum(equation("-u'' + i*u = E*u", {"u'(0) + 1000*u(0) = 0", "u(1) = 0"}),
                  {-1e6 + 1i, surface * surface + 1i});
  // A well this narrow acts as a delta function of strength √π.
  const double k = root([](double x) { return x / tan(0.3 * x) + x / tan(0.7 * x) - sqrt(pi); }, 2, 3);
  expect_covered(
      solve(equation("-u'' + (i - 1e7*exp(-1e14*(x-0.3)^2))*u = E*u", pinned(), "states = 1\ntolerance = 1e-7")),
      {k * k + 1i}, 1e-6);
}

TEST(EquationSpectrum, TheErrorGrowsWithTheConditionNumber) {
  const auto rotated = attempt({.potential = "i*x^2", .kinetic = 1, .states = 20});
  expect_covered(rotated, sequence(0, 19, [](double n) { return std::polar(2 * n + 1, pi / 4); }));
  EXPECT_GT(rotated.states.back().error, 1e5 * rotated.states.front().error);
  // Each level above the first is a Jordan block, which rounding splits by its square root.
  const auto defective = attempt({.potential = "exp(i*phi)", .kinetic = 1, .states = 3});
  expect_covered(defective, {0, 1, 1});
  EXPECT_FALSE(defective.converged);
}

TEST(EquationSpectrum, StatesHaveNormOne) {
  const Wavefunction psi(solve(equation("-u'' + i*u = E*u", pinned(), "states = 2")), 1);
  EXPECT_NEAR(abs(psi({0.1})), sqrt(2) * sin(0.2 * pi), 1e-9);
}

TEST(EquationExamples, OrrSommerfeld) {
  auto result = solve(read_problem("examples/orr-sommerfeld.toml"));
  result.states.resize(1);
  // Giannakis, Fischer and Rosner, J. Comput. Phys. 228 (2009).
  expect_covered(result, {0.23752648882047 + 0.00373967062298i}, 1e-14);
}

TEST(EquationExamples, ImaginaryCubic) {
  auto result = solve(read_problem("examples/imaginary-cubic.toml"));
  for (const auto& state : result.states) EXPECT_LE(std::abs(value_of(state).imag()), state.error);
  result.states.resize(2);
  // Handy, J. Phys. A 34 (2001).
  expect_covered(result, {1.1562670719881134, 4.109228752809}, 4e-12);
}

TEST(EquationExamples, ClampedBeam) {
  expect_covered(solve(read_problem("examples/clamped-beam.toml")), beam_levels(4));
}

TEST(EquationExamples, PositionDependentMass) {
  const auto exact = sequence(0, 2, [](double n) {
    const auto phase = [n](double k) { return k - n * pi / 2 - atan(sqrt(1.5 * (20 - k * k)) / (1.5 * k)); };
    return std::pow(root(phase, 0.1, sqrt(19.999)), 2) / 2;
  });
  expect_covered(solve(read_problem("examples/position-dependent-mass.toml")), exact, 1e-14);
  expect_covered(solve({.states = 3, .equation = "-(u'/if(abs(x) < 1, 1, 1.5))'/2 + 10*step(abs(x) - 1)*u = E*u"}),
                 exact, 1e-14);
}

TEST(EquationExamples, ResonancesDoNotDependOnTheAngle) {
  auto problem = read_problem("examples/resonance.toml");
  const auto first = solve(problem);
  EXPECT_LT(value_of(first.states[0]).imag(), -0.01);
  problem.parameters.at("t") = 0.7;
  expect_covered(solve(problem), {value_of(first.states[0]), value_of(first.states[1])}, first.states[1].error);
}

}  // namespace
}  // namespace ketgrid::equation_tests
