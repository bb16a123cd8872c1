#pragma once

#include <memory>

#include "refine/discretisation.hpp"
#include "survey/far_field.hpp"
#include "survey/symmetry.hpp"

namespace ketgrid::detail::space {

/// The general method: a product of one grid for each axis, in each symmetry sector. `model` and `control` outlive it.
std::unique_ptr<Discretisation> discretise_on_grid(const Model& model, const SurveyControl& control,
                                                   const Survey& survey, const Symmetries& symmetries,
                                                   const FarField& far);

}  // namespace ketgrid::detail::space
