#pragma once

#include <span>

#include "levels/grid/indicators.hpp"

// States that go like a small power ν of the distance s from a pole. They have the energy ν² in each factor e of s, out
// to 1/2ν such factors. The indicators see only the first few, and a level hardly moves from one resolution to the
// next.

namespace ketgrid::detail::space {

/// No grading resolves the states at the pole.
bool has_unresolved_pole(const Setting& setting);

/// The factor by which the indicators fall short at a pole that has no cell of its own; 0 if there is none.
double weak_pole_calibration(const Setting& setting);

/// Adds what the grid cannot see of the state to the cell at the pole, or to the rounding if no grid could.
void charge_weak_pole(const Setting& setting, const Space& grid, double kinetic_energy, Indicators& indicators);

}  // namespace ketgrid::detail::space
