#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "levels/line/element_solver.hpp"

namespace ketgrid::detail {

/// The levels that `whole` asks for, out of those of all its `pieces`: in rising order, or by distance from `near`.
/// Null if `near` may lie in a gap between bands, where levels cannot be counted.
std::unique_ptr<Discretisation> discretise_selection(const LineJob& whole, std::vector<LineJob> pieces,
                                                     std::optional<double> near, const Control& control);

}  // namespace ketgrid::detail
