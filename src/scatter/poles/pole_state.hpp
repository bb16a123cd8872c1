#pragma once

#include <vector>

#include "problem/expansion.hpp"
#include "scatter/poles/bends.hpp"
#include "scatter/poles/jost.hpp"

namespace ketgrid::detail::waves {

/// The state of a pole on the real axis, up to where its wave has left the potential.
struct PoleState {
  Expansion expansion{};  ///< With norm 1.
  std::vector<double> weights{};
  double error = 0;  ///< As a share of its largest value.
  /// The flux that leaves, over the norm. That has its own digits, however small it is beside E.
  double width = 0;
  double width_error = 0;
};

/// The width alone, to a few digits, of a pole whose imaginary part is within the `error` of its `position`.
double rough_width(const WaveEquation& equation, const Contours& contours, double position, double error,
                   const Control& control);

/// |d log Γ/dE| of a narrow pole, from a difference over `step`. Infinite for a broad one, whose flux only echoes Im E.
double width_slope(const WaveEquation& equation, const Contours& contours, Complex energy, double step,
                   const Control& control);

/// `error` is that of the energy. `copy` tells the states of a multiple pole apart.
PoleState state_of_pole(const WaveEquation& equation, const Contours& contours, Complex energy, double error, int copy,
                        const Control& control);

}  // namespace ketgrid::detail::waves
