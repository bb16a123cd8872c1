#pragma once

#include <cstdint>
#include <vector>

#include "levels/line/element_solver.hpp"

// Which indices to solve for, found by solving for single levels.

namespace ketgrid::detail {

/// Sets the job's `first` and `states` so that they cover the `count` levels nearest to `energy`, which must not lie
/// above a point at which levels accumulate.
void aim_at_energy(LineJob& job, double energy, std::int64_t count, const Control& control);

/// Sets each piece's `first` and `states` so that they cover levels first … first + count − 1 of all pieces together.
/// Returns how many levels lie below those covered.
std::int64_t aim_at_indices(std::vector<LineJob>& pieces, std::int64_t first, std::int64_t count,
                            const Control& control);

}  // namespace ketgrid::detail
