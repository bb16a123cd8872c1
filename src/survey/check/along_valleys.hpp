#pragma once

#include "survey/lower_bound.hpp"
#include "survey/survey_control.hpp"

namespace ketgrid::detail::space {

/// Shows that the lowest level of every slice across `prism` lies above `energy`, which then bounds H on the prism from
/// below (Brattsev 1965, Epstein 1966). The prism is infinite toward one end of `axis` and finite across it. A point
/// that is returned lies on a slice with a lower level, and where V has fallen.
Verdict show_slices_above(const Model& model, const Box& prism, int axis, double energy, const Bisector& bisector,
                          Budget& budget, const SurveyControl& control);

}  // namespace ketgrid::detail::space
