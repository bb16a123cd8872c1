#pragma once

#include <memory>

#include "problem/model.hpp"
#include "solve/control.hpp"
#include "solve/discretisation.hpp"

namespace ketgrid::detail {

/// A general linear equation, or a complex potential.
/// `model` and `control` outlive the discretisation.
std::unique_ptr<Discretisation> discretise_equation(const Model& model, const Control& control);

}  // namespace ketgrid::detail
