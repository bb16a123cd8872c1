#include "scatter/amplitudes/amplitudes.hpp"

namespace ketgrid::detail {

ScatteringEstimate estimate_scattering(const Model& /*model*/, const Control& /*control*/) {
  throw InputError("scattering is not available in this build");
}

}  // namespace ketgrid::detail
