#pragma once

#include "problem/model.hpp"
#include "refine/control.hpp"
#include "refine/resonances.hpp"

namespace ketgrid::detail {

/// The model's resonances, in several variables.
Resonances search_resonances_on_grid(const Model& model, const Control& control);

}  // namespace ketgrid::detail
