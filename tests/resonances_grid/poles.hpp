#pragma once

#include <gmock/gmock.h>

#include <complex>
#include <string>
#include <vector>

#include "ketgrid/solve.hpp"

namespace ketgrid::test {

using Energy = std::complex<double>;

inline Problem open_problem(std::string potential, int count, std::optional<Geometry> geometry = {}) {
  return {.potential = std::move(potential), .geometry = geometry, .resonances = count};
}

inline Energy pole_of(const State& state) { return {state.energy, state.energy_imag.value_or(0)}; }

/// The result has these poles in this order, within its own errors and the `trust` of the reference.
inline void expect_poles(const Result& result, const std::vector<Energy>& expected, double trust) {
  EXPECT_TRUE(result.converged);
  EXPECT_EQ(result.completeness, Completeness::searched);
  ASSERT_EQ(result.states.size(), expected.size());
  for (std::size_t k = 0; k < expected.size(); ++k) {
    const State& state = result.states[k];
    EXPECT_LE(std::abs(pole_of(state) - expected[k]), state.error + trust) << k << ": " << pole_of(state);
    EXPECT_NEAR(state.width.value_or(-1), -2 * expected[k].imag(), state.width_error.value_or(0) + 2 * trust) << k;
    EXPECT_GE(state.width.value_or(-1), 0) << k;
  }
}

}  // namespace ketgrid::test
