#pragma once

#include <array>
#include <vector>

#include "scatter/amplitudes/stage.hpp"
#include "scatter/path/transfer.hpp"

namespace ketgrid::detail::waves {

// For a real equation with one component. The energies increase.

/// The transmission and the reflection, where both ends are open and the left one is so at each energy.
Readings read_transmission(BandPaths& paths, std::span<const double> energies, const Stage& stage, double tolerance);

/// The phase shift and its sine, where one end is open.
Readings read_phase_shift(BandPaths& paths, std::span<const double> energies, const Stage& stage);

/// Unset unless the tail falls faster than 1/r³, its barrier included.
bool has_scattering_length(const WaveEquation& equation);
Reading read_scattering_length(const WaveEquation& equation, const Stage& stage, double tolerance,
                               const Control& control);

/// σ = arg Γ(λ + 1 + iη), continuous in η.
template <class Real>
Real coulomb_phase(double order, const Real& eta);

/// The side of the one open end.
inline int open_side(const WaveEquation& equation) { return equation.ends[1].tail ? 1 : 0; }

/// The real solution that starts at one end of a path, at its other end.
template <class Real>
struct RegularWave {
  Real value = 0;
  Real flux = 0;  ///< Along the way that it has come.
  int nodes = 0;
  double doubt = 0;  ///< Of its Wronskian with itself: that of flux/value, times value².
};

template <class Real>
RegularWave<Real> regular_wave(const Path& path, const Transfers<Real>& transfers, const std::vector<Real>& matrices,
                               int side);

template <class Real>
Real energy_in(double energy) {
  if constexpr (std::is_same_v<Real, Quad>) {
    return decimal_value(energy);
  } else {
    return energy;
  }
}

}  // namespace ketgrid::detail::waves
