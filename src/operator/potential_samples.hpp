#pragma once

#include "operator/space.hpp"
#include "survey/setting.hpp"

namespace ketgrid::detail::space {

/// V − offset at the nodes, or along one `axis` at its `points` instead. Throws InputError if V is not finite there.
std::vector<double> sample_potential(const Setting& setting, const Space& space, int axis = -1,
                                     const Vector<double>& points = {});

}  // namespace ketgrid::detail::space
