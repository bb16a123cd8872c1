#include "scatter/scaled/scaled.hpp"

namespace ketgrid::detail {

Resonances search_resonances_on_grid(const Model& /*model*/, const Control& /*control*/) {
  throw InputError("resonances need a problem in one variable");
}

}  // namespace ketgrid::detail
