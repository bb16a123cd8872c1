#pragma once

#include <memory>

#include "refine/discretisation.hpp"
#include "survey/far_field.hpp"
#include "survey/setting.hpp"
#include "survey/symmetry.hpp"

namespace ketgrid::detail::space {

/// The general method: a product of one grid for each axis, in each symmetry sector. `model` and `control` outlive it.
std::unique_ptr<Discretisation> discretise_on_grid(Setting setting, const Symmetries& symmetries);

}  // namespace ketgrid::detail::space
