#pragma once

#include "ketgrid/result.hpp"
#include "problem/model.hpp"
#include "refine/control.hpp"

namespace ketgrid::detail {

/// Picks the discretisation, refines it, and returns levels or probe values with their errors and wavefunctions.
/// An unconverged result has the reason as its last warning. Leaves `problem`, `observables` and `seconds` unset.
Result solve_levels(const Model& model, const Control& control);

}  // namespace ketgrid::detail
