#pragma once

#include "problem/model.hpp"

namespace ketgrid::detail {

/// The axis, ending where the potential is written to be `inf` from there on. A potential that is finite on several
/// separate stretches keeps its outermost walls only.
ModelAxis within_hard_walls(const Formula& potential, ModelAxis axis);

}  // namespace ketgrid::detail
