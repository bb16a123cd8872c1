#pragma once

#include "io/plot/pictures.hpp"

namespace ketgrid::detail {

/// The factor of c/r² for the reduced radial function; 0 in any other geometry.
double centrifugal_strength(const Model& model);

/// Fills `potential` and `channels` at the drawing's `x`. There is none to draw for an equation, and a saved result has
/// lost the user's code.
void add_potential(const Model& model, LineDrawing& drawing);

}  // namespace ketgrid::detail
