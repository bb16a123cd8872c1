#pragma once

#include "states/standard_state.hpp"

namespace ketgrid::detail {

/// Makes the state real and positive at a point that depends on |ψ|² alone, and so not on the grid. Coordinate after
/// coordinate, that point is where a fixed share of the probability has been passed, or the end of the range if the
/// state is large there. The share keeps it clear of the noise in the tails and, but for a coincidence, of the nodes.
/// The walk starts at +∞ on a whole line and at the lower end elsewhere, which gives the textbook signs.
/// Among several components it is the first that has a fair share of the state.
void fix_phase(const Frame& frame, std::span<StandardState> components);

/// Whether the imaginary part of the function is below `tolerance`, relative to its size.
bool is_real_function(const StandardState& state, double tolerance);

}  // namespace ketgrid::detail
