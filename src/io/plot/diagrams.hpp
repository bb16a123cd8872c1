#pragma once

#include "io/plot/diagram.hpp"
#include "ketgrid/sweep.hpp"

// Each throws InputError if there is nothing to plot. Scattering is solved again, under `options`, wherever a curve
// against the energy needs more points; once cancelled, a curve has only the given energies.

namespace ketgrid::detail {

/// Each series against the energy, or the probabilities |S|² from the lowest channels.
Diagram scattering_diagram(const Result& result, const Options& options = {});

/// The same against the energy or a parameter, whichever has more values; and the scattering length.
Diagram scattering_diagram(const Sweep& sweep, const Options& options = {});

/// Positions and widths against a parameter.
Diagram resonance_diagram(const Sweep& sweep);

}  // namespace ketgrid::detail
