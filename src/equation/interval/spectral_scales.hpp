#pragma once

#include <array>

#include "equation/interval/domain.hpp"

namespace ketgrid::detail::general {

/// What the coefficients alone say of a spectrum.
struct SpectralScales {
  Complex energy{};               ///< `near`, or about where the real parts begin.
  double scale = 0;               ///< A typical distance between the lowest eigenvalues.
  std::array<double, 2> reach{};  ///< From the centre to where a solution at `energy` has decayed, at infinite ends.
  double wavenumber = 0;          ///< In a system: of the wave with the lowest real part.
  bool travelling = false;        ///< Its eigenvalue lies further from the real axis than it lies below that at rest.
};

/// Throws IllPosedError if the lowest real parts are wanted and there are none.
SpectralScales spectral_scales(const Domain& domain);

}  // namespace ketgrid::detail::general
