#pragma once

#include <string>

#include "survey/setting.hpp"

namespace ketgrid::detail::space {

/// How refinement has gone of late.
enum class Trend {
  stalled,  ///< The worst error has not fallen for several steps.
  falling,
  in_sight,  ///< One or two more steps should reach the tolerance.
};

/// The floating-point operations after which a grid is refined no further.
double work_limit(const Setting& setting, Trend trend);

/// Why the tolerance lies beyond that limit. `slow`: the last step gained little.
std::string why_work_ran_out(const Setting& setting, std::size_t unknowns, bool slow);

}  // namespace ketgrid::detail::space
