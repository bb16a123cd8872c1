#pragma once

#include <memory>

#include "formula/formula.hpp"
#include "refine/discretisation.hpp"

namespace ketgrid::detail::general {

/// The levels of `inner`, with its states v in one variable turned into u = v·exp(−log_factor/2). If `unweighted`,
/// they are then scaled to ∫|u|² = 1.
std::unique_ptr<Discretisation> with_integrating_factor(std::unique_ptr<Discretisation> inner,
                                                        const Formula& log_factor, bool unweighted);

}  // namespace ketgrid::detail::general
