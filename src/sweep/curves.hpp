#pragma once

#include "ketgrid/sweep.hpp"

namespace ketgrid::detail {

/// Sets `curves` at every point. Each point is matched to a solved neighbour, one step back in a single parameter where
/// there is one: states continue each other if their labels agree and their overlap is the largest.
void trace_curves(Sweep& sweep, const Options& options);

}  // namespace ketgrid::detail
