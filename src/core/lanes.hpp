#pragma once

#include <array>
#include <cstdint>
#include <vector>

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

/// Lanes that straddle a cache line take twice as long to load and store.
template <class T>
struct LineAllocator {
  using value_type = T;
  static constexpr std::size_t line = 64;

  LineAllocator() = default;
  template <class Other>
  explicit LineAllocator(const LineAllocator<Other>& /*other*/) {}

  /// The byte before the data holds the padding. The C library's aligned allocation takes several times as long.
  T* allocate(std::size_t count) {
    auto* raw = static_cast<unsigned char*>(operator new(count * sizeof(T) + line));
    const auto padding = line - reinterpret_cast<std::uintptr_t>(raw) % line;
    raw[padding - 1] = static_cast<unsigned char>(padding);
    return reinterpret_cast<T*>(raw + padding);
  }

  void deallocate(T* data, std::size_t /*count*/) {
    auto* bytes = reinterpret_cast<unsigned char*>(data);
    operator delete(bytes - bytes[-1]);
  }

  bool operator==(const LineAllocator&) const = default;
};

template <class T>
using LaneVector = std::vector<T, LineAllocator<T>>;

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
