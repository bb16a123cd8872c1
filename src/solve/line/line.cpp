#include "solve/line/line.hpp"

namespace ketgrid::detail {

std::unique_ptr<Discretisation> discretise_line(const Model& /*model*/, const Control& /*control*/) {
  throw InputError("this kind of problem is not supported");
}

}  // namespace ketgrid::detail
