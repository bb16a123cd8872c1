#include "solve/curve.hpp"

namespace ketgrid::detail {

Scattering scattering_curve(const Result& result, const Options& /*options*/) {
  return result.scattering.value_or(Scattering());
}

}  // namespace ketgrid::detail
