#pragma once

#include <array>

#include "equation/interval/domain.hpp"

namespace ketgrid::detail::general {

/// What the coefficients alone say of a spectrum.
struct SpectralScales {
  Complex energy{};               ///< `near`, or about where the real parts begin.
  double scale = 0;               ///< A typical distance between the lowest eigenvalues.
  std::array<double, 2> reach{};  ///< From the centre to where a solution at `energy` has decayed, at infinite ends.
};

/// Throws IllPosedError if the lowest real parts are wanted and there are none.
SpectralScales spectral_scales(const Domain& domain);

}  // namespace ketgrid::detail::general
