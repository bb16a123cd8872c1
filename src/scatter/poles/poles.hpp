#pragma once

#include "problem/model.hpp"
#include "refine/control.hpp"
#include "refine/resonances.hpp"

namespace ketgrid::detail {

/// The model's resonances, in one variable.
Resonances count_resonances(const Model& model, const Control& control);

}  // namespace ketgrid::detail
