#pragma once

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "ketgrid/solve.hpp"

namespace ketgrid::space_tests {

using Levels = std::vector<double>;

inline Axis ranged(std::string name, Number lower, Number upper, Boundary boundary = {}) {
  return {.name = std::move(name),
          .range = std::array{std::move(lower), std::move(upper)},
          .boundary = std::move(boundary)};
}

/// The `count` lowest sums of one level from each list.
inline Levels lowest_sums(const std::vector<Levels>& lists, std::size_t count) {
  Levels sums{0};
  for (const auto& list : lists) {
    Levels next;
    for (const double sum : sums) {
      for (const double level : list) next.push_back(sum + level);
    }
    std::ranges::sort(next);
    next.resize(std::min(count, next.size()));
    sums = next;
  }
  return sums;
}

inline Levels oscillator(double frequency, double bottom = 0) {
  Levels levels;
  for (int k = 0; k < 80; ++k) levels.push_back(bottom + frequency * (k + 0.5));
  return levels;
}

/// Every level is there, and within its own error of a reference that is good to `trust`.
inline void expect_within_errors(const Result& result, const Levels& exact, double trust = 0) {
  ASSERT_EQ(result.states.size(), exact.size());
  for (std::size_t k = 0; k < exact.size(); ++k) {
    const auto& state = result.states[k];
    EXPECT_LE(std::abs(state.energy - exact[k]), state.error + trust + 1e-15 * std::abs(exact[k])) << "state " << k;
  }
}

/// Solves for as many levels as are given; an unconverged solve throws.
inline Result expect_levels(Problem problem, const Levels& exact, double trust = 0) {
  problem.states = std::ssize(exact);
  auto result = solve(problem);
  expect_within_errors(result, exact, trust);
  return result;
}

template <class Exception>
void expect_refusal(const Problem& problem, const std::string& cause) {
  EXPECT_THAT([&] { solve(problem); }, testing::ThrowsMessage<Exception>(testing::HasSubstr(cause)))
      << problem.potential;
}

}  // namespace ketgrid::space_tests
