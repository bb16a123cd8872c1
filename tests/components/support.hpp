#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "operators/support.hpp"
#include "results/support.hpp"

namespace ketgrid::component_tests {

using operator_tests::Complex;
using operator_tests::expect_levels;
using operator_tests::expect_refusal;
using operator_tests::level_of;
using operator_tests::solved;
using std::numbers::pi;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;

using Levels = std::vector<Complex>;

inline Levels lowest(Levels levels, std::size_t count) {
  std::ranges::sort(levels, {}, [](Complex level) { return level.real(); });
  levels.resize(count);
  return levels;
}

/// The lowest eigenvalues of the matrices [[a, b], [b, c]], which `block(n)` gives as {a, b, c} for n = 0, 1, ….
template <class Block>
Levels levels_of_pairs(std::size_t count, Block block) {
  Levels levels;
  for (int n = 0; n < 2 * static_cast<int>(count); ++n) {
    const std::array<double, 3> entries = block(n);
    for (const int sign : {-1, 1})
      levels.emplace_back((entries[0] + entries[2]) / 2 + sign * std::hypot((entries[0] - entries[2]) / 2, entries[1]));
  }
  return lowest(levels, count);
}

inline const std::string shifted_wells =
    "potential=[['0.5*(x + 1)^2', '0.7*exp(-(x - 0.2)^2)'], ['0.7*exp(-(x - 0.2)^2)', '0.9*(x - 1.2)^2 + 0.4']]";
inline const std::string spiral_field = "potential=[['x^2/2', '0.9*exp(-1.7*i*x)'], ['0.9*exp(1.7*i*x)', 'x^2/2']]";
inline const std::string rashba_dot = "hamiltonian='p^2/2 + (x^2 + y^2)/2 + 1.2*(py*Sx - px*Sy)'\nspin=0.5";
inline const std::string jahn_teller =
    "potential=[['(x^2 + y^2)/2 + 1.2*x', '1.2*y'], ['1.2*y', '(x^2 + y^2)/2 - 1.2*x']]";
inline const std::string shell_model = "hamiltonian='p^2/2 + r^2/2 - 0.1*L.S'\ngeometry='spherical'\nspin=0.5";
inline const std::string coupled_strings = R"toml(
equation = ["-a'' + 3*b = E*a", "-2*b'' + 3*a = E*b"]
fields = ["a", "b"]
conditions = ["a(0) = 0", "a(1) = 0", "b(0) = 0", "b(1) = 0"])toml";
/// Solved by f = sin x, g = cos x.
inline const std::string sine_and_cosine = R"toml(
equation = ["f' = g", "g' = -f"]
fields = ["f", "g"]
conditions = ["f(0) = 0", "g(1) = cos(1)"]
probe = [[0.25], [0.5], [1]])toml";

}  // namespace ketgrid::component_tests
