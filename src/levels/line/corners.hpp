#pragma once

#include <vector>

#include "levels/line/survey.hpp"

namespace ketgrid::detail {

/// Liouville's term (√p)″/√p holds a delta function where p has a corner or a jump, and at an end that is not clamped.
/// Samples do not show it. These are narrow wells of the same strength, for those that attract, and for
/// the attractive deltas of q.
std::vector<InverseSquare> point_wells(const Coefficients& coefficients, const ModelAxis& axis, const Survey& survey);

}  // namespace ketgrid::detail
