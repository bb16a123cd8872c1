#pragma once

#include "problem/model.hpp"
#include "refine/loop.hpp"

namespace ketgrid::detail {

/// The levels nearest to the model's `near`, from all those whose real parts reach far enough beyond it.
Estimate estimate_nearest(const Model& model, const Control& control);

}  // namespace ketgrid::detail
