#pragma once

#include <optional>
#include <vector>

#include "problem/model.hpp"

// Potentials that are written to be `inf` in a part of space.

namespace ketgrid::detail {

/// The axis, ending where the potential is written to be `inf` from there on. A potential that is finite on several
/// separate stretches keeps its outermost walls only.
ModelAxis within_hard_walls(const Formula& potential, ModelAxis axis);

/// The same in several variables, with the walls taken out of the potential. Unset unless they leave a single box in
/// the model's coordinates.
std::optional<Model> within_hard_walls(Model model);

[[nodiscard]] bool has_hard_walls(const Formula& potential);

/// Equal to the potential wherever that is outside its walls.
Formula without_hard_walls(const Formula& potential);

/// Formulas whose zeros and kinks include every wall. Each has as few variables as could be arranged.
std::vector<Formula> wall_surfaces(const Formula& potential);

}  // namespace ketgrid::detail
