#pragma once

#include "levels/separated/part_spectrum.hpp"

namespace ketgrid::detail::space {

/// The levels of a model whose components are `central`: for each l, those of radial problems among the states
/// |m, component⟩. The states are in spherical coordinates, or on the sphere.
PartSpectrum central_components(const PartRequest& request);

}  // namespace ketgrid::detail::space
