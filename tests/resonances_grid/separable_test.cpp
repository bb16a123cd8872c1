#include <fmt/core.h>

#include <algorithm>
#include <numbers>
#include <random>

#include "ketgrid/wavefunctions.hpp"
#include "resonances_grid/poles.hpp"

// Sums of problems in one variable with closed forms.

namespace ketgrid::test {
namespace {

/// V = height for inner < |x| < outer.
struct DoubleBarrier {
  double height = 0;
  double inner = 0;
  double outer = 0;
  double mass = 1;

  [[nodiscard]] std::string formula(char x) const {
    return fmt::format("{}*({} < abs({}) < {})", height, inner, x, outer);
  }

  /// Pole n has k·inner = (n + 1)π/2 − atan(k/κ′), where −κ′ is ψ′/ψ of the outgoing wave on the inner face. Iterating
  /// that keeps the digits of a tiny width.
  [[nodiscard]] Energy pole(int n) const {
    const Energy i(0, 1);
    Energy k = (n + 1) * std::numbers::pi / (2 * inner + 2 / std::sqrt(2 * mass * height));
    for (int step = 0; step < 300; ++step) {
      const Energy kappa = std::sqrt(2 * mass * height - k * k);
      const Energy echo = std::exp(-2.0 * kappa * (outer - inner)) * (kappa + i * k) / (kappa - i * k);
      k = ((n + 1) * std::numbers::pi / 2 - std::atan(k * (1.0 + echo) / (kappa * (1.0 - echo)))) / inner;
    }
    return k * k / (2 * mass);
  }
};

class Draws {
 public:
  explicit Draws(int seed) : engine_(seed) {}
  double operator()(double lower, double upper) {
    return std::round(1000 * std::lerp(lower, upper, static_cast<double>(engine_() % 10000) / 10000)) / 1000;
  }

 private:
  std::mt19937 engine_;
};

class RandomSums : public testing::TestWithParam<int> {};

TEST_P(RandomSums, TwoOpenAxesGiveTheNarrowestSums) {
  Draws draw(GetParam());
  const DoubleBarrier first{draw(14, 20), draw(1.2, 1.5), draw(1.9, 2.3), draw(0.8, 1.5)};
  const DoubleBarrier second{draw(14, 20), draw(1.2, 1.5), draw(1.9, 2.3), draw(0.8, 1.5)};
  std::vector<Energy> sums;
  for (int k = 0; k < 9; ++k) sums.push_back(first.pole(k % 3) + second.pole(k / 3));
  std::ranges::sort(sums, {}, [](Energy energy) { return -energy.imag(); });
  sums.resize(3);
  Problem problem = open_problem(first.formula('x') + " + " + second.formula('y'), 3);
  problem.axes = {{.name = "x", .mass = first.mass}, {.name = "y", .mass = second.mass}};
  expect_poles(solve(problem), sums, 1e-14);
}

TEST_P(RandomSums, ATinyWidthHasItsOwnDigitsAndTheStateItsError) {
  Draws draw(GetParam());
  const DoubleBarrier barrier{draw(14, 20), draw(1, 1.4), draw(3.8, 4.4)};
  const double frequency = draw(1, 3);
  const Result result = solve(open_problem(fmt::format("{} + ({}*y)^2/2", barrier.formula('x'), frequency), 1));
  const Energy pole = barrier.pole(0);
  expect_poles(result, {pole + frequency / 2}, 1e-14);
  const State& state = result.states.at(0);
  EXPECT_LT(state.width, 1e-11);
  EXPECT_NEAR(state.width.value_or(0), -2 * pole.imag(), state.width_error.value_or(0));
  EXPECT_LT(state.width_error, -1e-3 * pole.imag());

  const Wavefunction psi(result);
  const Energy exact = std::cos(std::sqrt(2.0 * pole) * 0.77) * std::exp(-frequency * 0.9 * 0.9 / 2);
  EXPECT_LT(std::abs(psi({-0.77, 0.9}) / psi({0, 0}) - exact), 2 * state.state_error.value_or(0));
  EXPECT_LT(state.state_error, 1e-5);
  EXPECT_EQ(psi({50, 0}), 0.0);
  const Samples samples = sample(result);
  double norm = 0;
  for (std::size_t i = 0; i < samples.weights.size(); ++i) norm += samples.weights[i] * std::norm(samples.values[0][i]);
  EXPECT_NEAR(norm, 1, 1e-9);
}

TEST_P(RandomSums, TheTopOfAnEckartBarrierInAGuideWithANeumannWall) {
  Draws draw(GetParam());
  const double height = draw(3, 8), length = draw(1, 2);
  Problem problem = open_problem(fmt::format("{}*sech(x)^2", height), 1);
  problem.axes = {{.name = "y", .range = {{0, length}}, .boundary = {.right = EndCondition::neumann()}}};
  const Energy k(std::sqrt(2 * height - 0.25), -0.5);
  const Energy pole = k * k / 2.0 + std::pow(std::numbers::pi / (2 * length), 2) / 2;
  problem.near = pole + 0.1;
  expect_poles(solve(problem), {pole}, 1e-14);
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomSums, testing::Range(1, 5));

TEST(Separable, InvertedOscillator) {
  Problem problem = open_problem("-x^2/2 + y^2", 3);
  problem.near = 0.7;
  const double zero_point = std::sqrt(0.5);
  expect_poles(solve(problem), {{zero_point, -0.5}, {zero_point, -1.5}, {3 * zero_point, -0.5}}, 1e-15);
}

TEST(Separable, ThreeVariables) {
  const DoubleBarrier barrier{12, 1, 1.6};
  Problem problem = open_problem(barrier.formula('x'), 1);
  problem.axes = {{.name = "y", .range = {{0, 2}}}, {.name = "z", .range = {{0, 3}}}};
  const double across = std::pow(std::numbers::pi, 2) / 2 * (1.0 / 4 + 1.0 / 9);
  expect_poles(solve(problem), {barrier.pole(0) + across}, 1e-14);
}

TEST(Separable, DeltaShellKeepsAllItsCopies) {
  // For l = 1 and the strength λ, 1 + 2iλk·j₁(k)·h₁(k) = 0, solved by Newton's method.
  const auto condition = [](Energy k) {
    const Energy i(0, 1), regular = std::sin(k) / (k * k) - std::cos(k) / k,
                          outgoing = -std::exp(i * k) * (k + i) / (k * k);
    return 1.0 + 2.0 * i * 20.0 * k * regular * outgoing;
  };
  Energy k = 4.4;
  for (int step = 0; step < 20; ++step) k -= condition(k) * 2e-6 / (condition(k + 1e-6) - condition(k - 1e-6));
  Problem problem = open_problem("20*delta(r - 1)", 3, Geometry::spherical);
  problem.near = 9.6;
  expect_poles(solve(problem), std::vector(3, k * k / 2.0), 1e-13);
}

TEST(Separable, AContinuumThatStartsFromAPoleIsNotShown) {
  // Each pole along y starts a rotated continuum along x, whose first states hardly move with the angle.
  const DoubleBarrier barrier{4, 1, 1.6};
  Problem problem = open_problem(barrier.formula('x') + " + y^2/2 - 0.085*y^3", 1);
  const Energy cubic{2.2487482584632708, -0.007728970322890105};  // On Lobatto elements, good to 1e-12.
  problem.near = cubic;
  const Result result = solve(problem);
  EXPECT_GT(std::abs(pole_of(result.states.at(0)) - cubic), 0.05);
  problem.near = cubic + barrier.pole(0);
  expect_poles(solve(problem), {cubic + barrier.pole(0)}, 1e-12);
}

}  // namespace
}  // namespace ketgrid::test
