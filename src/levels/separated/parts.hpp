#pragma once

#include <functional>
#include <memory>

#include "levels/separated/part_spectrum.hpp"
#include "refine/discretisation.hpp"

namespace ketgrid::detail::space {

using PartSolver = std::function<PartSpectrum(const PartRequest&)>;

/// For a problem that `solver` puts together from smaller ones. `uncertainty` adds to the rounding of each level.
/// `model` and `control` outlive the discretisation.
std::unique_ptr<Discretisation> discretise_parts(const Model& model, const Control& control, PartSolver solver,
                                                 double uncertainty = 0);

}  // namespace ketgrid::detail::space
