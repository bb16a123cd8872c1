#pragma once

#include "problem/model.hpp"
#include "refine/control.hpp"
#include "refine/resonances.hpp"

namespace ketgrid::detail {

/// The model's resonances, in one variable.
Resonances count_resonances(const Model& model, const Control& control);

/// The poles of a model in one variable that lie between two real parts, and within `depth` of the real axis or as near
/// to that as they can be counted.
std::vector<Complex> poles_between(const Model& model, double left, double right, double depth, const Control& control);

/// How far each pole and its width can move, to first order, under a change of the potential that is no larger than the
/// sum of the sizes of the formulas in `uncertainty`.
std::vector<std::array<double, 2>> pole_shifts(const Model& model, std::span<const Complex> poles,
                                               std::span<const Formula> uncertainty, const Control& control);

}  // namespace ketgrid::detail
