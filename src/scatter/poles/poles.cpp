#include "scatter/poles/poles.hpp"

namespace ketgrid::detail {

Resonances count_resonances(const Model& /*model*/, const Control& /*control*/) {
  throw InputError("resonances are not available in this build");
}

}  // namespace ketgrid::detail
