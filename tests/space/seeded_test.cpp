// Randomly turned and shifted sums of solvable potentials, in every geometry. KETGRID_SEEDS sets how many of each.

#include <fmt/core.h>

#include <cstdlib>
#include <numeric>
#include <random>

#include "space/support.hpp"

namespace ketgrid::space_tests {
namespace {

struct Draw {
  Problem problem;
  Levels exact;
  double trust = 0;
};

class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}

  double between(double lower, double upper) {
    return std::lerp(lower, upper, static_cast<double>(engine_()) / 0x1p32);
  }
  int below(int count) { return static_cast<int>(engine_() % count); }

  /// Rows of a random orthogonal matrix.
  std::vector<std::vector<double>> rotation(int n) {
    std::vector<std::vector<double>> rows;
    while (std::ssize(rows) < n) {
      std::vector<double> row(n);
      for (double& entry : row) entry = between(-1, 1);
      for (int pass = 0; pass < 2; ++pass) {
        for (const auto& known : rows) {
          const double overlap = std::inner_product(row.begin(), row.end(), known.begin(), 0.0);
          for (int k = 0; k < n; ++k) row[k] -= overlap * known[k];
        }
      }
      const double norm = std::sqrt(std::inner_product(row.begin(), row.end(), row.begin(), 0.0));
      for (double& entry : row) entry /= norm;
      rows.push_back(row);
    }
    return rows;
  }

 private:
  std::mt19937 engine_;
};

const std::vector<std::string> coordinate_names{"x", "y", "z", "w"};

std::string along(const std::vector<double>& direction, double shift) {
  std::string text = fmt::format("({}", shift);
  for (std::size_t k = 0; k < direction.size(); ++k) text += fmt::format(" + {}*{}", direction[k], coordinate_names[k]);
  return text + ")";
}

/// A potential in the variable `s` with its levels for c = 1/2.
std::pair<std::string, Levels> solvable(Dice& dice, const std::string& s, int kinds) {
  const double frequency = dice.between(0.7, 2);
  Levels levels = oscillator(frequency);
  const int kind = dice.below(kinds);
  if (kind == 0) return {fmt::format("{}^2/2*{}^2", frequency, s), levels};
  if (kind == 1) {
    // Of −∂² + s⁴ (Banerjee, Bhatnagar, Choudhry and Kanwal, 1978).
    levels = {1.0603620904841829, 3.7996730298013941, 7.4556979379867383, 11.644745511378162,
              16.261826018850226, 21.238372918235940, 26.528471183682518, 32.098597710968327};
    for (double& level : levels) level *= frequency / 2;
    return {fmt::format("{}^3/2*{}^4", frequency, s), levels};
  }
  // Morse and Pöschl–Teller wells, deep enough for the lowest levels of a sum to be bound.
  const double range = dice.between(0.15, 0.25);
  const double depth = frequency * frequency / (2 * range * range);
  const double lambda = (std::sqrt(1 + 8 * depth / (range * range)) - 1) / 2;
  levels.resize(9);
  for (int k = 0; k < 9; ++k) {
    const double morse = levels[k] - levels[k] * levels[k] / (4 * depth);
    levels[k] = kind == 2 ? morse : range * range * (lambda * (1 + 2 * k) - k * k) / 2;
  }
  return {kind == 2 ? fmt::format("{}*(1 - exp(-{}*{}))^2", depth, range, s)
                    : fmt::format("{}*tanh({}*{})^2", depth, range, s),
          levels};
}

Draw turned_sum(Dice& dice, int axes, int kinds, double most_shift) {
  Draw draw{.problem = {.potential = "0", .states = 1 + dice.below(7)}, .exact = {}};
  std::vector<Levels> lists;
  for (const auto& direction : dice.rotation(axes)) {
    const auto [term, levels] = solvable(dice, along(direction, dice.between(-most_shift, most_shift)), kinds);
    draw.problem.potential += " + " + term;
    lists.push_back(levels);
  }
  draw.exact = lowest_sums(lists, draw.problem.states);
  // The directions are orthonormal only to rounding.
  draw.trust = 2e-15 * draw.exact.back();
  return draw;
}

/// On whole lines the solver may turn the axes back; a wall, however far, makes it work on the coupled problem.
Draw cartesian(Dice& dice, int axes, int kinds, bool walled) {
  Draw draw = turned_sum(dice, axes, kinds, 3);
  for (int a = 0; a < axes; ++a) {
    draw.problem.axes.push_back(ranged(coordinate_names[a], walled ? Number(-60) : Number("-inf"), "inf"));
  }
  return draw;
}

Draw curvilinear(Dice& dice, Geometry geometry) {
  Draw draw = turned_sum(dice, geometry == Geometry::polar ? 2 : 3, geometry == Geometry::polar ? 2 : 1, 0.7);
  draw.problem.geometry = geometry;
  return draw;
}

/// A potential about a random axis has the levels that it has about z, where each m is a problem in θ alone.
Draw turned_rotor(Dice& dice) {
  const double dipole = dice.between(-20, 20), quadrupole = dice.between(-30, 30);
  const auto potential = [&](const std::string& s) {
    return fmt::format("{0}*{2} + {1}*{2}^2", dipole, quadrupole, s);
  };
  Problem problem{
      .potential = potential("z"), .geometry = Geometry::sphere, .states = 1 + dice.below(9), .tolerance = 1e-12};
  const auto upright = solve(problem, {.allow_unconverged = true});
  problem.potential = potential(along(dice.rotation(3)[0], 0));
  return {problem, upright.energies(), std::ranges::max(upright.states, {}, &State::error).error};
}

void expect_honest_errors(int quick_seeds, double most_digits, const std::function<Draw(Dice&)>& make) {
  const char* setting = std::getenv("KETGRID_SEEDS");
  for (int seed = 0; seed < (setting != nullptr ? std::atoi(setting) : quick_seeds); ++seed) {
    Dice dice(seed);
    Draw draw = make(dice);
    draw.problem.tolerance = std::pow(10.0, -dice.between(3, most_digits));
    SCOPED_TRACE(fmt::format("seed {}, {} states to {:.2e}: {}", seed, draw.problem.states, draw.problem.tolerance,
                             draw.problem.potential));
    const auto result = solve(draw.problem, {.allow_unconverged = true});
    EXPECT_TRUE(result.converged) << result.warnings.back();
    expect_within_errors(result, draw.exact, draw.trust);
  }
}

TEST(SeededSpace, Plane) {
  expect_honest_errors(100, 11, [](Dice& dice) { return cartesian(dice, 2, 4, false); });
}

TEST(SeededSpace, PlaneWithFarWalls) {
  expect_honest_errors(20, 11, [](Dice& dice) { return cartesian(dice, 2, 2, true); });
}

TEST(SeededSpace, ThreeAndFourDimensions) {
  expect_honest_errors(3, 9, [](Dice& dice) { return cartesian(dice, 3, 2, dice.below(2) == 0); });
  expect_honest_errors(2, 7, [](Dice& dice) { return cartesian(dice, 4, 1, true); });
}

TEST(SeededSpace, Polar) {
  expect_honest_errors(10, 11, [](Dice& dice) { return curvilinear(dice, Geometry::polar); });
}

TEST(SeededSpace, CylindricalAndSpherical) {
  expect_honest_errors(2, 8, [](Dice& dice) { return curvilinear(dice, Geometry::cylindrical); });
  expect_honest_errors(2, 8, [](Dice& dice) { return curvilinear(dice, Geometry::spherical); });
}

TEST(SeededSpace, Sphere) { expect_honest_errors(15, 10, turned_rotor); }

}  // namespace
}  // namespace ketgrid::space_tests
