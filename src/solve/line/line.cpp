#include "solve/line/line.hpp"

namespace ketgrid::detail {

std::unique_ptr<Discretisation> discretise_line(const Model& model, const Control& control) {
  return discretise_sturm_liouville({}, model, control);
}

std::unique_ptr<Discretisation> discretise_sturm_liouville(const SturmLiouville& /*form*/, const Model& /*model*/,
                                                           const Control& /*control*/) {
  throw InputError("this kind of problem is not supported");
}

}  // namespace ketgrid::detail
