#pragma once

#include <cstdint>

#include "core/lanes.hpp"
#include "linalg/chain.hpp"

namespace ketgrid::detail {

/// How the solutions from the two ends of an open chain meet at one energy.
struct Shot {
  /// The Prüfer phase is π·nodes + angle, with |angle| < π. It grows with the energy, and is nπ at eigenvalue n.
  std::int64_t nodes = 0;
  double angle = 0;
  double slope = 0;       ///< Of the phase, by the energy.
  double correction = 0;  ///< The joined solution's Rayleigh quotient less the energy.
  /// The jump of the flux where the two are joined, over the flux of a wave of that amplitude. The quotient's error is
  /// this share of `correction`, unless another eigenvalue is near.
  double mismatch = infinity;
};

/// Shoots from both ends, and joins the solutions where the wave is strongest: a twisted factorisation. One energy goes
/// in each lane.
template <class Real>
class Shooting {
 public:
  Shooting(const Chain<Real>& chain, const ChainEnds<Real>& ends);

  std::array<Shot, Pack<Real>::width> shoot(const LaneArray<Real>& energies);

  /// The joined solutions of the last shot, as a block.
  [[nodiscard]] const LaneVector<Real>& vectors() const { return vectors_; }

  /// A link between its vertices: G + z zᵀ/δ, in which G is moderate. Its extra unknown z·u/δ is the amplitude of a
  /// mode near resonance, or else the spring's tension.
  struct alignas(sizeof(Lanes<Real>)) Condensed {
    Lanes<Real> diagonal[2], coupling, z[2], delta;
    Lanes<Real> negatives;      ///< Of the eliminated modes, less the one that the tension brings.
    Lanes<Real> resonant_pole;  ///< Infinite if there is none.
    Lanes<Real> load, give;     ///< The flux per value, and the value per flux, that a wave gains across the link.
    int end_near = 0;           ///< No mode from this one on resonates in any lane.
  };

  /// What the part of the chain on one side does to a vertex.
  struct Side {
    Lanes<Real> impedance;  ///< It adds this to the vertex's H − E·M.
    Lanes<Real> negatives;
    Lanes<Real> wave_impedance;   ///< The size that `impedance` has for a wave, whatever its phase.
    Lanes<Real> previous, extra;  ///< The previous vertex and the extra unknown between, per unit value here.
  };

 private:
  KETGRID_WIDE void run(const LaneArray<Real>& energies, std::array<Shot, Pack<Real>::width>& shots);

  const Chain<Real>& chain_;
  const ChainEnds<Real>& ends_;
  LaneVector<Condensed> links_;
  std::array<LaneVector<Side>, 2> sides_;
  LaneVector<Real> vectors_;
};

}  // namespace ketgrid::detail
