// Each basis of one axis, against the eigenvalues and functions of a problem that it should hold.

#include "basis/axis_grid.hpp"

#include <gtest/gtest.h>

#include <Eigen/Dense>
#include <cmath>
#include <functional>
#include <numbers>

#include "core/scalar.hpp"

namespace ketgrid::detail::space {
namespace {

using Function = std::function<double(double)>;
constexpr double half_turn = std::numbers::pi;
constexpr Growth growth{2, 200};

double no_potential(double /*x*/) { return 0; }

/// The lowest levels of −∇² + V, and the lowest state between the nodes, whose norm is 1.
void expect_holds(const AxisGrid& grid, AxisClass kind, const Function& potential, const std::vector<double>& levels,
                  const Function& lowest, double tolerance) {
  const auto basis = grid.basis(kind);
  Matrix<double> hamiltonian = basis->stiffness;
  hamiltonian.diagonal() += basis->nodes.unaryExpr(potential);
  const Eigen::SelfAdjointEigenSolver<Matrix<double>> solver(hamiltonian);
  for (std::size_t k = 0; k < levels.size(); ++k)
    EXPECT_NEAR(solver.eigenvalues()[static_cast<Index>(k)], levels[k], tolerance) << "level " << k;

  const Vector<double> state = solver.eigenvectors().col(0);
  const auto [lower, upper] = grid.reach();
  const Vector<double> points =
      Vector<double>::LinSpaced(11, std::lerp(lower, upper, 0.03), std::lerp(lower, upper, 0.96));
  const Vector<double> values = grid.values(kind, points) * state, exact = points.unaryExpr(lowest);
  EXPECT_LT(std::min((values - exact).norm(), (values + exact).norm()), tolerance);
  EXPECT_NEAR((basis->check_values * state).norm(), 1, tolerance);
  const Matrix<double> at_nodes = basis->roots.asDiagonal() * grid.values(kind, basis->nodes);
  EXPECT_TRUE(at_nodes.isIdentity(1e-12));
}

TEST(AxisGrid, HermiteHoldsItsOscillatorInEitherParity) {
  const auto well = [](double x) { return square(x - 3) / 16; };
  const auto even = [](double x) { return std::exp(-square(x - 3) / 8) / std::pow(4 * half_turn, 0.25); };
  const auto odd = [&](double x) { return even(x) * (x - 3) / std::numbers::sqrt2; };
  AxisDomain line{.lower = -infinity, .upper = infinity};
  expect_holds(*hermite_grid(line, 12, 3, 2, growth), {}, well, {0.25, 0.75, 1.25}, even, 1e-12);
  line.mirror = 3;
  for (const Index nodes : {12, 13}) {
    expect_holds(*hermite_grid(line, nodes, 3, 2, growth), {.parity = 1}, well, {0.25, 1.25}, even, 1e-12);
    expect_holds(*hermite_grid(line, nodes, 3, 2, growth), {.parity = -1}, well, {0.75, 1.75}, odd, 1e-12);
  }
}

TEST(AxisGrid, FourierHoldsItsWaves) {
  AxisDomain ring{.lower = 1, .upper = 1 + half_turn, .periodic = true};
  expect_holds(
      *fourier_grid(ring, 7, growth), {}, no_potential, {0, 4, 4, 16, 16, 36, 36},
      [](double) { return 1 / std::sqrt(half_turn); }, 1e-12);
  ring.mirror = 1 + half_turn / 2;
  expect_holds(
      *fourier_grid(ring, 7, growth), {.parity = -1}, no_potential, {4, 16, 36},
      [](double x) { return std::sin(2 * (x - 1)) * std::sqrt(2 / half_turn); }, 1e-12);
}

TEST(AxisGrid, LegendreHoldsTheHarmonicsOfEvenAndOddOrder) {
  const auto grid = legendre_grid({.lower = 0, .upper = half_turn, .measure = Measure::sine}, 8, growth);
  expect_holds(
      *grid, {}, no_potential, {0, 2, 6, 12}, [](double) { return std::sqrt(0.5); }, 1e-12);
  expect_holds(
      *grid, {.odd_m = true}, [](double theta) { return 1 / square(std::sin(theta)); }, {2, 6, 12},
      [](double theta) { return std::sin(theta) * std::sqrt(0.75); }, 1e-12);
}

TEST(AxisGrid, ElementsHoldWallsOfEveryKind) {
  AxisDomain box{.lower = 0, .upper = half_turn};
  const auto grid = [&] { return element_grid(box, {box.lower, box.upper}, 40); };
  const double height = std::sqrt(2 / half_turn);
  expect_holds(
      *grid(), {}, no_potential, {1, 4, 9}, [&](double x) { return height * std::sin(x); }, 1e-9);
  // u′ = −u at both ends binds e⁻ˣ, and leaves the other levels where they were.
  box.robin = {1.0, 1.0};
  expect_holds(
      *grid(), {}, no_potential, {-1, 1, 4},
      [](double x) { return std::exp(-x) * std::sqrt(2 / (1 - std::exp(-2 * half_turn))); }, 1e-9);
  box = {.lower = 0, .upper = half_turn, .mirror = half_turn / 2};
  expect_holds(
      *grid(), {.parity = -1}, no_potential, {4, 16}, [&](double x) { return height * std::sin(2 * x); }, 1e-9);
  box = {.lower = 0, .upper = half_turn, .measure = Measure::radius_squared};
  expect_holds(
      *grid(), {}, no_potential, {1, 4, 9}, [&](double r) { return height * std::sin(r) / r; }, 1e-9);
}

}  // namespace
}  // namespace ketgrid::detail::space
