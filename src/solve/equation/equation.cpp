#include "solve/equation/equation.hpp"

namespace ketgrid::detail {

std::unique_ptr<Discretisation> discretise_equation(const Model& /*model*/, const Control& /*control*/) {
  throw InputError("this kind of problem is not supported");
}

}  // namespace ketgrid::detail
