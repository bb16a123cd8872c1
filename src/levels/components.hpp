#pragma once

#include <memory>

#include "problem/model.hpp"
#include "refine/control.hpp"
#include "refine/discretisation.hpp"

namespace ketgrid::detail::space {

/// For a model with Hermitian components that are bounded below. `model` and `control` outlive the discretisation.
std::unique_ptr<Discretisation> discretise_components(const Model& model, const Control& control);

}  // namespace ketgrid::detail::space
