#pragma once

#include <memory>

#include "solve/discretisation.hpp"
#include "solve/space/survey/far_field.hpp"
#include "solve/space/survey/symmetry.hpp"

namespace ketgrid::detail::space {

/// The general method: a product of one grid for each axis, in each symmetry sector. `model` and `control` outlive it.
std::unique_ptr<Discretisation> discretise_on_grid(const Model& model, const Control& control, const Survey& survey,
                                                   const Symmetries& symmetries, const FarField& far);

}  // namespace ketgrid::detail::space
