#pragma once

#include <span>
#include <vector>

#include "solve/line/survey.hpp"

namespace ketgrid::detail {

/// The wide steps of a ladder can pass over a well. Where the potential leaves one power of the distance for another,
/// it has a scale of its own; this gives the positions that bring the steps there down to a factor of 2.
/// The ladder runs away from `origin`.
std::vector<double> rungs_at_own_scales(std::span<const SurveyPoint> ladder, double origin);

}  // namespace ketgrid::detail
