#pragma once

#include "ketgrid/solve.hpp"

namespace ketgrid::detail {

/// The scattering of a result for a picture: at increasing energies, which are its own and as many more between them
/// as it takes to draw every resonance. Only its own, if the problem cannot be solved again.
Scattering scattering_curve(const Result& result, const Options& options = {});

}  // namespace ketgrid::detail
