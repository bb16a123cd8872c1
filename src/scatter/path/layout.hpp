#pragma once

#include "refine/control.hpp"
#include "scatter/path/path.hpp"

namespace ketgrid::detail::waves {

/// Lays elements along the contour, from the deepest well outward. Toward each end they stop where the solutions are
/// known: at a wall, where the unwanted one has died out, or where a tail takes over.
/// Throws IllPosedError for a potential that falls to the centre, and ResourceError if there would be too many.
Path lay_path(const WaveEquation& equation, const Contour& contour, const Band& band, const PathGoal& goal,
              const Control& control);

/// The potential that a wave feels at a point of the survey: the lowest, with Langer's barrier at a singular end.
double felt_potential(const WaveEquation& equation, const Sighting& sighting);

}  // namespace ketgrid::detail::waves
