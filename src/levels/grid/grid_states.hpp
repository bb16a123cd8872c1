#pragma once

#include "levels/grid/spectrum.hpp"

namespace ketgrid::detail::space {

/// The states of these levels, expanded on demand. They outlive the setting.
std::shared_ptr<const Wavefunctions> grid_states(const Setting& setting, std::vector<MergedLevel> levels);

}  // namespace ketgrid::detail::space
