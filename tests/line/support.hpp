#pragma once

#include <gmock/gmock.h>

#include <cmath>
#include <map>

#include "ketgrid/problem_file.hpp"
#include "ketgrid/solve.hpp"

namespace ketgrid {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::ThrowsMessage;

inline Result solve_text(const std::string& toml) { return solve(parse_problem(toml)); }

/// `trust` is the accuracy of the references.
inline void expect_levels(const Result& result, const std::map<int, double>& levels, double trust = 0) {
  for (const auto& [index, energy] : levels) {
    const auto& state = result.states.at(index - result.states.at(0).index);
    EXPECT_NEAR(state.energy, energy, state.error + trust + 3e-16 * std::abs(energy)) << "state " << index;
  }
}

}  // namespace ketgrid
