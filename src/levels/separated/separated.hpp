#pragma once

#include <memory>
#include <vector>

#include "problem/model.hpp"
#include "refine/control.hpp"
#include "refine/discretisation.hpp"

namespace ketgrid::detail::space {

/// For a potential that is the sum of `terms`, one in each variable: its levels are sums of levels in one variable.
/// Null if the geometry, the ranges or the field keep the problem from separating. `uncertainty` is how far the terms
/// may be from adding up to V. `model` and `control` outlive the discretisation.
std::unique_ptr<Discretisation> discretise_separated(const Model& model, const Control& control,
                                                     const std::vector<Formula>& terms, double uncertainty);

}  // namespace ketgrid::detail::space
