#pragma once

#include <cstddef>
#include <map>
#include <string>

#include "ketgrid/sweep.hpp"

// The points of a sweep are all combinations of its values, the last parameter running fastest.

namespace ketgrid::detail {

/// Throws InputError if there are none, and ResourceError if there are too many.
std::size_t count_sweep_points(const Problem& problem);

std::map<std::string, double> sweep_values_at(const Problem& problem, std::size_t position);

/// Without its sweep.
Problem sweep_problem_at(const Problem& problem, std::size_t position);

/// Null if the point has none.
inline const Scattering* scattering_at(const SweepPoint& point) {
  return point.result && point.result->scattering ? &*point.result->scattering : nullptr;
}

/// Throws InputError if the problem is malformed at every point, or sweeps an unused name.
void check_sweep(const Problem& problem);

}  // namespace ketgrid::detail
