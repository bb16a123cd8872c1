#pragma once

#include <cstddef>

#include "core/scalar.hpp"

namespace ketgrid::detail {

template <class Real>
std::complex<Real> unit_phase(const Real& angle) {
  return {cos(angle), sin(angle)};
}

/// e^{imφ} at node j (from 0) of `equispaced(n)`. Whole turns are taken out in integers, so a large m loses nothing.
template <class Real>
std::complex<Real> azimuthal_phase(std::ptrdiff_t twice_m, std::ptrdiff_t j, std::ptrdiff_t n) {
  return unit_phase<Real>(pi<Real>() * (twice_m * (2 * j + 2 - n) % (4 * n)) / (2 * n));
}

/// Adds mode(θ)·e^{imφ}/√(2π) to the values on n colatitudes and `azimuths` equispaced azimuths.
template <class Real>
void add_mode(const std::complex<Real>* mode, std::ptrdiff_t n, int m, std::ptrdiff_t azimuths,
              std::complex<Real>* values);

}  // namespace ketgrid::detail
