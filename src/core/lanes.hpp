#pragma once

#include <array>

#include "core/scalar.hpp"
#include "core/simd.hpp"

// Independent problems of one shape, one in each lane of a `Pack`. Branches become `condition ? a : b`.
// Every function that passes lanes by value is inlined, so the calling convention never matters.
#pragma GCC diagnostic ignored "-Wpsabi"

namespace ketgrid::detail {

template <class Real>
using Lanes = typename Pack<Real>::Value;

template <class Real>
using LaneArray = std::array<Real, Pack<Real>::width>;

template <class Real>
KETGRID_INLINE Lanes<Real> in_all_lanes(const Real& value) {
  if constexpr (Pack<Real>::width == 1) {
    return value;
  } else {
    return Lanes<Real>{value, value, value, value};
  }
}

KETGRID_INLINE double in_lane(const Lanes<double>& values, int lane) { return values[lane]; }
KETGRID_INLINE Quad in_lane(const Quad& value, int /*lane*/) { return value; }

KETGRID_INLINE Lanes<double> lane_abs(const Lanes<double>& x) { return x > -x ? x : -x; }
KETGRID_INLINE Quad lane_abs(const Quad& x) { return abs(x); }

KETGRID_INLINE Lanes<double> lane_sqrt(const Lanes<double>& x) {
  Lanes<double> root;
  for (int lane = 0; lane < lanes; ++lane) root[lane] = sqrt(x[lane]);
  return root;
}
KETGRID_INLINE Quad lane_sqrt(const Quad& x) { return sqrt(x); }

}  // namespace ketgrid::detail
