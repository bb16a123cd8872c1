#pragma once

#include "survey/far_field.hpp"

namespace ketgrid::detail::space {

/// Where the check cannot follow a valley, because it is slanted or given as code, this samples the lowest level of the
/// slices along an axis, and adds the minima of that function to the survey. If V has no well below the floor of the
/// valley, as in a molecule that only the zero-point energy of its electron binds, the lowest becomes the main well.
Survey with_adiabatic_wells(const Model& model, Survey survey, const FarField& far, const SurveyControl& control);

}  // namespace ketgrid::detail::space
