#pragma once

#include "ketgrid/result.hpp"
#include "scatter/amplitudes/stage.hpp"

namespace ketgrid::detail::waves {

/// Those of the left end, if it is open, and then those of the right.
std::vector<Channel> channels_of(const WaveEquation& equation);

/// The positions of those that are open at this energy.
std::vector<int> open_channels(const WaveEquation& equation, double energy);

/// At each of some increasing energies, the entries among the open channels, row after row.
Readings read_s_matrix(BandPaths& paths, std::span<const double> energies, const Stage& stage);

}  // namespace ketgrid::detail::waves
