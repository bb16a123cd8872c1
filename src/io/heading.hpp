#pragma once

#include <string>

#include "ketgrid/result.hpp"

namespace ketgrid::detail {

/// The geometry, the coordinates and the units, as "radial (r), energies in eV, lengths in nm".
std::string describe_setting(const Result& result);

/// A line of the ranges, boundaries and values that the problem left open, as they were taken; empty if there is none.
std::string describe_assumptions(const Problem& problem);

}  // namespace ketgrid::detail
