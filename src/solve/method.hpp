#pragma once

#include "problem/model.hpp"
#include "refine/loop.hpp"

// Which solver takes a problem.

namespace ketgrid::detail {

/// For a model without `points`.
Estimate estimate_by_best_method(const Model& model, const Control& control);

Approximation solve_at_fixed_points(const Model& model, const Control& control);

}  // namespace ketgrid::detail
