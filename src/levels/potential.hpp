#pragma once

#include <memory>

#include "problem/model.hpp"
#include "refine/control.hpp"
#include "refine/loop.hpp"

namespace ketgrid::detail {

/// A real potential in any geometry. `model` and `control` outlive the discretisation.
std::unique_ptr<Discretisation> discretise_potential(const Model& model, const Control& control);

/// The same, refined to the tolerance.
Estimate estimate_potential(const Model& model, const Control& control);

}  // namespace ketgrid::detail
