#include <algorithm>
#include <boost/math/special_functions/airy.hpp>

#include "ketgrid/wavefunctions.hpp"
#include "scattering/support.hpp"

namespace ketgrid::scattering_tests {
namespace {

Complex pole_of(const State& state) { return {state.energy, state.energy_imag.value_or(0)}; }

/// They are counted, and are these in this order. The reference is good to the share `trust`.
Result expect_poles(Problem problem, const std::vector<Complex>& exact, double trust = 4e-16) {
  problem.resonances = problem.resonances.value_or(std::ssize(exact));
  Result result = solve(problem);
  EXPECT_EQ(result.completeness, Completeness::checked);
  EXPECT_EQ(result.states.size(), exact.size()) << problem.potential;
  for (std::size_t k = 0; k < std::min(exact.size(), result.states.size()); ++k) {
    const State& state = result.states[k];
    EXPECT_LE(abs(pole_of(state) - exact[k]), state.error + trust * abs(exact[k]))
        << problem.potential << ": " << pole_of(state) << ", not " << exact[k];
    EXPECT_NEAR(state.width.value_or(-1), -2 * exact[k].imag(),
                state.width_error.value_or(0) + 2 * trust * abs(exact[k]));
  }
  return result;
}

/// V·sech²(a·x) has its poles at k = a·(√(2V/a² − 1/4) − i(n + 1/2)), and those with Re E > 0 are all there are.
TEST(Poles, RandomEckartBarriersHaveNoOthers) {
  for (int seed = 0; seed < 6; ++seed) {
    Draws draw(seed);
    const double rate = draw.decades(-0.5, 0.5), height = rate * rate * draw.between(0.5, 4);
    std::vector<Complex> exact;
    for (int n = 0;; ++n) {
      const Complex k = rate * Complex(std::sqrt(2 * height / (rate * rate) - 0.25), -n - 0.5);
      if ((k * k).real() <= 0) break;
      exact.push_back(k * k / 2.0);
    }
    const auto result = expect_poles(
        {.potential = fmt::format("{}*sech({}*(x - {}))^2", height, rate, draw.between(0, 9)), .resonances = 6}, exact,
        2e-15);
    EXPECT_THAT(result.warnings, testing::ElementsAre(HasSubstr("found with a width below")));
  }
}

/// The roots of e^{2ik} = 1 − ik/g, one near each multiple of π.
Complex shell_pole(double strength, int n) {
  std::complex<long double> k = n * std::numbers::pi_v<long double>;
  const std::complex<long double> i(0, 1);
  for (int step = 0; step < 200; ++step)
    k = n * std::numbers::pi_v<long double> + log(1.0L - i * k / static_cast<long double>(strength)) / (2.0L * i);
  return Complex(k * k / 2.0L);
}

TEST(Poles, RandomDeltaShells) {
  for (int seed = 0; seed < 5; ++seed) {
    const double strength = Draws(seed).decades(0.5, 4);
    std::vector<Complex> exact;
    for (int n = 1; n <= 8; ++n) exact.push_back(shell_pole(strength, n));
    expect_poles({.potential = fmt::format("{}*delta(r - 1)", strength)}, exact);
  }
  expect_poles({.potential = "5*delta(r - 1)", .near = Complex(470, -20)},
               {shell_pole(5, 10), shell_pole(5, 9), shell_pole(5, 11)});
}

TEST(Poles, TheStateIsTheWaveThatLeaves) {
  const Result result = solve({.potential = "10*delta(r - 1)", .resonances = 2});
  const Complex k = std::sqrt(2.0 * shell_pole(10, 2));
  const Wavefunction state(result, 1);
  const Complex factor = state({0.3}) / std::sin(0.3 * k);
  const double error = 2 * result.states[1].state_error.value_or(0) * abs(factor) + 1e-14;
  EXPECT_LT(error, 1e-9);
  EXPECT_LT(abs(state({0.8}) - factor * std::sin(0.8 * k)), error);
  EXPECT_LT(abs(state({1.6}) - factor * std::sin(k) * std::exp(Complex(0, 0.6) * k)), error);
}

TEST(Poles, PotentialsThatFallWithoutBound) {
  expect_poles({.potential = "-x^2/2"}, {{0, -0.5}, {0, -1.5}, {0, -2.5}});
  // The semiclassical series for the cubic oscillator, Γ = 2/(g√π)·exp(−2/15g²)·(1 − 169g²/16 − 44507g⁴/512 − …).
  const double g = 0.03;
  const State state = solve({.potential = "x^2/2 - 0.03*x^3", .resonances = 1}).states.at(0);
  const double width =
      2 / (g * std::sqrt(pi)) * std::exp(-2 / (15 * g * g)) * (1 - 169 * g * g / 16 - 44507 * std::pow(g, 4) / 512);
  EXPECT_NEAR(state.width.value_or(0) / width, 1, 3e-6);
  EXPECT_LT(state.width_error.value_or(1), 1e-9 * width);
  EXPECT_LT(width, 1e-40 * state.error);
}

/// Behind a square barrier of length L, a width goes like e^{−2κL} once that is small.
TEST(Poles, AWidthFarBelowRoundingKeepsItsDigits) {
  const auto pole = [](int length) {
    return solve({.potential = fmt::format("8*(1 < r < {})", 1 + length), .resonances = 1}).states.at(0);
  };
  const State near = pole(10), far = pole(40);
  EXPECT_NEAR(far.width.value_or(0) / near.width.value_or(0) * std::exp(60 * std::sqrt(2 * (8 - far.energy))), 1,
              1e-10);
}

TEST(Poles, AStateThatNothingCouplesHasNoWidth) {
  const Result result = solve({.potential = "[[0, 0], [0, 3 - 6*sech(r)^2]]", .resonances = 1});
  EXPECT_NEAR(result.states.at(0).energy, 1, result.states[0].error);
  EXPECT_LE(result.states[0].width, result.states[0].width_error);
  EXPECT_THAT(result.warnings, testing::ElementsAre(HasSubstr("no digits")));
}

// Airy functions in each layer, with 30 digits; and shooting with SciPy's DOP853.
TEST(Poles, TheExamples) {
  Problem diode = read_problem("examples/tunnelling-diode.toml");
  diode.energies.clear();
  expect_poles(diode, {{0.05315031192602316, -0.0001055129440326043}, {0.2502041116980222, -0.006235397898740887}},
               1e-14);
  Problem argon = read_problem("examples/shape-resonance.toml");
  argon.near = 10;
  argon.resonances.reset();
  expect_poles(argon, {{9.01308486358, -0.00025514314}, {12.28047422108, -1.01764379033}}, 2e-12);
}

// Chebyshev collocation on two rotated rays, of 150 and 190 points.
TEST(Poles, TwoChannelsOfNoroAndTaylor) {
  const auto result = expect_poles(
      {.potential = "[[-r^2*exp(-r), -7.5*r^2*exp(-r)], [-7.5*r^2*exp(-r), 0.1 + 7.5*r^2*exp(-r)]]"},
      {{4.7681968189186, -0.0007100960015}, {7.2412003632507, -0.7559561046257}, {8.171216555155, -3.254165854688}},
      2e-13);
  EXPECT_NEAR(result.states[0].weights.at(0) + result.states[0].weights.at(1), 1, 1e-14);
}

TEST(Poles, BothCopiesOfADoubleOneAreKept) {
  const Complex pole = shell_pole(20, 1);
  expect_poles({.potential = "[[20*delta(r - 1), 0], [0, 20*delta(r - 1)]]"}, {pole, pole, shell_pole(20, 2)});
}

/// Across an isolated pole the phase shift rises by π/2 between E ± Γ/2, less a background whose slope is below 5.
TEST(Poles, AreThoseOfThePhaseShift) {
  const std::vector<std::pair<std::string, int>> wells{{"if(r < 1, -100, 30/r)", 0},
                                                       {"12/r - 60*exp(-r^2)", 0},
                                                       {"-1/r + 6*exp(-(r - 3)^2)", 1},
                                                       {"3000*(r^-12 - 2*r^-6)", 40}};
  for (const auto& [potential, l] : wells) {
    const Result result = solve({.potential = potential, .l = l, .resonances = 2});
    EXPECT_EQ(result.completeness, Completeness::checked) << potential;
    ASSERT_FALSE(result.states.empty()) << potential;
    const State& state = *std::ranges::find_if(result.states.begin(), result.states.end() - 1,
                                               [](const State& own) { return own.width > 1e-9; });
    const double half = state.width.value_or(0) / 2;
    const auto phases = scattered({.potential = potential,
                                   .tolerance = 1e-6,
                                   .l = l,
                                   .energies = {state.energy - half, state.energy + half}})["phase_shift"]
                            .values;
    EXPECT_NEAR(phases[1] - phases[0], pi / 2, 1e-5 + 10 * half) << potential << ": " << pole_of(state);
  }
}

// Chebyshev collocation on two rotated rays. The Gaussian allows no steep ray, along which the other terms fade slowly.
TEST(Poles, BroadOnesOfAGaussianBesideSlowerTerms) {
  const auto has = [](const std::string& potential, int l, Complex pole) {
    const Result result = solve({.potential = potential, .l = l, .resonances = 6}, {.allow_unconverged = true});
    return std::ranges::any_of(result.states,
                               [&](const State& state) { return abs(pole_of(state) - pole) < 1e-6 + state.error; });
  };
  EXPECT_TRUE(has("-2.82*exp(-0.467*r^2) + 6.72*r^2*exp(-1.03*r)", 0, {3.550666, -0.459541}));
  EXPECT_TRUE(has("-12.3*exp(-1.14*r^2) + 1.58*r^2*exp(-1.32*r) + 1.39/r", 0, {1.290804, -0.515550}));
  EXPECT_TRUE(has("-2.56*exp(-1.11*r^2) + 3.33*r^2*exp(-1.34*r)", 2, {2.150251, -1.847957}));
  EXPECT_TRUE(has("-22.2*exp(-0.625*r^2) + 6.48*r^2*exp(-1.54*r)", 5, {3.652065, -0.618567}));
  EXPECT_NO_THROW(solve({.potential = "-13.5*exp(-0.979*r^2) + 1.19*r^2*exp(-1.55*r)", .l = 5, .resonances = 1}));
}

/// A ray that passes the turning point of a Coulomb barrier has zeros of its own, near 0.87 − 0.81i here.
TEST(Poles, NoneComesFromTheContour) {
  const Result result = solve({.potential = "40/r - 130*exp(-r^2)", .resonances = 3});
  for (const auto& state : result.states) EXPECT_GT(state.energy, 2) << pole_of(state);
  EXPECT_GE(result.states.size(), 2);
}

// From the energy at which a phase shift of 40 digits passes π/2, which is the position but for the square of the
// width.
TEST(Poles, NarrowOnesJustAboveTheThresholdAreFound) {
  const std::vector<std::tuple<double, int, double, double>> wells{
      {13.44, 2, 2.579391e-3, 7.9905e-7}, {13.45, 2, 1.321165892e-4, 4.768e-10}, {23.55, 3, 1.119007673e-3, 2.316e-11}};
  for (const auto& [depth, l, position, width] : wells) {
    const State state = solve({.potential = fmt::format("-{}*exp(-r^2)", depth), .l = l, .resonances = 1}).states.at(0);
    EXPECT_NEAR(state.energy / position, 1, 1e-6);
    EXPECT_NEAR(state.width.value_or(0) / width, 1, 3e-4);
  }
}

/// To second order in the coupling, Γ = 2π·(0.01·⟨Airy|0⟩)² for the ground state of the well.
TEST(Poles, AWellThatASlopeCrosses) {
  const State state = solve({.potential = "[[-x, 0.01], [0.01, x^2/2]]", .near = 0.4, .resonances = 1}).states.at(0);
  double overlap = 0;
  for (int k = -160; k <= 160; ++k) {
    const double x = k / 20.0;
    overlap +=
        std::cbrt(2) * boost::math::airy_ai(-std::cbrt(2) * (x + 0.5)) * std::exp(-x * x / 2) / std::pow(pi, 0.25) / 20;
  }
  EXPECT_NEAR(state.width.value_or(0) / (2 * pi * std::pow(0.01 * overlap, 2)), 1, 2e-3);
}

TEST(Poles, ARydbergSeriesNeedsNear) {
  const std::string series = "potential = [['0', '0.01*exp(-r)'], ['0.01*exp(-r)', '1 - 1/r']]\nresonances = 2\n";
  expect_refusal(series, "near");
  const Result result = solve(parse_problem(series + "near = 0.95"));
  EXPECT_NEAR(result.states.at(0).energy, 1 - 1.0 / 18, 1e-5);
  EXPECT_NEAR(result.states.at(1).energy, 1 - 1.0 / 32, 1e-5);
}

TEST(Poles, CodeAndTablesGiveTheNarrowOnes) {
  const auto barrier = [](double r) { return 7.5 * r * r * std::exp(-r); };
  const Complex exact = pole_of(solve({.potential = "7.5*r^2*exp(-r)", .resonances = 1}).states.at(0));
  expect_poles({.function = Function::of("r", barrier)}, {exact}, 1e-13);
  const State state =
      solve({.potential = "U(r)", .tables = {{"U", table_of(barrier, 0, 25, 251)}}, .resonances = 1}).states.at(0);
  EXPECT_LE(abs(pole_of(state) - exact), state.table_error.value_or(0));
  EXPECT_NEAR(state.width.value_or(0), -2 * exact.imag(), state.width_table_error.value_or(0));
  EXPECT_LT(state.table_error.value_or(1), 1e-4);
}

TEST(Poles, WhatHasNoneIsRefused) {
  expect_refusal("potential = 'x^2'\nresonances = 1", "no wave can leave");
  expect_refusal("potential = '-i*exp(-x^2)'\nresonances = 1", "Hermitian");
  expect_refusal("potential = [['exp(-r)', '0.05'], ['0.05', 'r^2/2']]\nresonances = 1", "level off");
  expect_refusal("potential = 'exp(-x^2)'\nresonances = 0", "resonances must be from 1 to 1000");
  expect_refusal("potential = 'exp(-x^2)'\nresonances = 1\nobservables.x = 'x'", "no finite norm");
  EXPECT_THAT(
      [] { solve({.function = Function::of("x", [](double x) { return x * x - x * x * x; }), .resonances = 1}); },
      testing::ThrowsMessage<IllPosedError>(HasSubstr("formula")));
}

}  // namespace
}  // namespace ketgrid::scattering_tests
