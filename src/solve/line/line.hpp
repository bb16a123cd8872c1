#pragma once

#include <memory>

#include "problem/model.hpp"
#include "solve/control.hpp"
#include "solve/discretisation.hpp"

namespace ketgrid::detail {

/// A real potential in one variable: the line, an interval, the ring or the radial geometry.
/// `model` and `control` outlive the discretisation.
std::unique_ptr<Discretisation> discretise_line(const Model& model, const Control& control);

}  // namespace ketgrid::detail
