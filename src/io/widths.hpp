#pragma once

#include <string>

#include "ketgrid/result.hpp"

namespace ketgrid::detail {

/// Whether the state is a resonance whose width stands above its error.
bool has_width_digits(const State& state);

/// What the width of a resonance lies below.
double width_bound(const State& state);

/// With no more digits than are right, or "< 3e-15" if it has none.
std::string width_text(const State& state, int max_digits = 16);

}  // namespace ketgrid::detail
