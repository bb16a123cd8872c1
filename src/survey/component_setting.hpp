#pragma once

#include "survey/lower_channel.hpp"
#include "survey/setting.hpp"

namespace ketgrid::detail::space {

/// A mirror or a turn counts if the components can follow it with signs or phases. It refers to `bound`.
RestOfOperator symmetries_of_components(const LowerChannel& bound);

/// Completes a setting that was made for the lower channel.
void add_components(const LowerChannel& bound, const Symmetries& symmetries, Setting& setting);

}  // namespace ketgrid::detail::space
