#include "solve/space/space.hpp"

namespace ketgrid::detail {

std::unique_ptr<Discretisation> discretise_space(const Model& /*model*/, const Control& /*control*/) {
  throw InputError("this kind of problem is not supported");
}

}  // namespace ketgrid::detail
