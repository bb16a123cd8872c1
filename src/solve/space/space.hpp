#pragma once

#include <memory>

#include "problem/model.hpp"
#include "solve/control.hpp"
#include "solve/discretisation.hpp"

namespace ketgrid::detail {

/// A real potential on the sphere or in two or more variables.
/// `model` and `control` outlive the discretisation.
std::unique_ptr<Discretisation> discretise_space(const Model& model, const Control& control);

}  // namespace ketgrid::detail
