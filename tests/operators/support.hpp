#pragma once

#include <gmock/gmock.h>

#include <complex>
#include <numbers>
#include <string>
#include <vector>

#include "ketgrid/problem_file.hpp"
#include "ketgrid/solve.hpp"

namespace ketgrid::operator_tests {

using Complex = std::complex<double>;
using std::numbers::pi;
using testing::HasSubstr;

inline Result solved(const std::string& toml) { return solve(parse_problem(toml)); }

inline Complex level_of(const State& state) { return {state.energy, state.energy_imag.value_or(0)}; }

/// Solves for as many levels as are given. Each lies within its own error of a reference that is good to `trust`.
inline Result expect_levels(const std::string& toml, const std::vector<Complex>& exact, double trust = 1e-14) {
  Problem problem = parse_problem(toml);
  if (problem.states != all_states) problem.states = std::ssize(exact);
  auto result = solve(problem);
  EXPECT_EQ(result.states.size(), exact.size()) << toml;
  for (std::size_t k = 0; k < std::min(exact.size(), result.states.size()); ++k) {
    EXPECT_LE(abs(level_of(result.states[k]) - exact[k]), result.states[k].error + trust * std::max(1.0, abs(exact[k])))
        << toml << "\nstate " << k << " is " << level_of(result.states[k]) << ", not " << exact[k];
  }
  return result;
}

/// Two statements of one problem agree within their errors.
inline Result expect_same_levels(const std::string& toml, const std::string& reference) {
  std::vector<Complex> levels;
  double trust = 0;
  for (const auto& state : solved(reference).states) {
    levels.push_back(level_of(state));
    trust = std::max(trust, state.error);
  }
  return expect_levels(toml, levels, trust);
}

inline void expect_refusal(const std::string& toml, const std::string& cause) {
  EXPECT_THAT([&] { solved(toml); }, testing::ThrowsMessage<InputError>(HasSubstr(cause))) << toml;
}

}  // namespace ketgrid::operator_tests
