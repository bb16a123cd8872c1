#pragma once

#include <vector>

#include "levels/line/mesh.hpp"

namespace ketgrid::detail {

/// Splits cells until the coefficients are, for the goal's purposes, polynomials in each, and agree there with all
/// that the survey saw. This closes in on kinks, jumps and poles, marked or not. `decay` is that of the highest level.
void resolve_coefficients(const Coefficients& coefficients, const Survey& survey, const std::vector<double>& decay,
                          const MeshGoal& goal, Mesh& mesh);

}  // namespace ketgrid::detail
