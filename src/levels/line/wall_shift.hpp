#pragma once

#include <optional>
#include <string>
#include <vector>

#include "levels/line/spectrum.hpp"

namespace ketgrid::detail {

/// A remark if the wall at an end of the user's range, rather than the potential, holds one of the states in.
std::optional<std::string> wall_shift_remark(const Coefficients& coefficients, const Survey& survey, int side,
                                             const std::vector<LineLevel>& levels, std::int64_t first,
                                             double tolerance);

}  // namespace ketgrid::detail
