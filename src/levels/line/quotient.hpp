#pragma once

#include <array>
#include <span>

#include "core/lanes.hpp"
#include "levels/line/pencil.hpp"

namespace ketgrid::detail {

template <class Real>
struct Quotient {
  Real energy = 0;
  double rounding = 0;
  double kinetic = 0;
  std::array<std::array<double, 2>, 2> at_ends{};  ///< |u|² and |p·u′|² at each end.
  double in_top_modes = 0;  ///< The kinetic energy in the two highest Legendre modes of all elements.
};

/// The Rayleigh quotients of a block of vectors of the chain, summed as Σ w(p·u′² + q·u²), whose terms are no larger
/// than the energies themselves. It undoes the rounding in the modes, which is relative to the largest of them.
template <class Real>
std::array<Quotient<Real>, Pack<Real>::width> rayleigh_quotients(const Pencil<Real>& pencil,
                                                                 const ChainEnds<Real>& ends,
                                                                 std::span<const Real> block,
                                                                 const LaneArray<Real>& estimates);

}  // namespace ketgrid::detail
