#pragma once

#include <array>
#include <vector>

#include "levels/line/mesh.hpp"
#include "refine/control.hpp"

// What the solver in one variable tells a caller who asks.

namespace ketgrid::detail {

void explain_ends(const Control& control, const Coefficients& coefficients, const Survey& survey,
                  const std::array<End, 2>& ends);

/// The wells, the mirror and the box for the energy of `goal`.
void explain_mesh(const Control& control, const Coefficients& coefficients, const Survey& survey, const MeshGoal& goal,
                  const Mesh& mesh);

}  // namespace ketgrid::detail
