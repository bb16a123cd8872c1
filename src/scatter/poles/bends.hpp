#pragma once

#include "scatter/path/path.hpp"

namespace ketgrid::detail::waves {

/// Where the contour leaves the real axis toward each end that a wave can escape by, and how steeply it may. Between
/// such a bend and the real axis the coefficients are analytic. The angle is 0 where they cannot be continued.
Contour steepest_contour(const WaveEquation& equation);

/// That contour for energies near this one, with its angles times `share`.
Contour contour_for(const WaveEquation& equation, Contour steepest, double energy, double share = 1);

}  // namespace ketgrid::detail::waves
