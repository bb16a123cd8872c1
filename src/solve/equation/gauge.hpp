#pragma once

#include <memory>

#include "formula/formula.hpp"
#include "solve/discretisation.hpp"

namespace ketgrid::detail::general {

/// The levels of `inner`, with its states v in one variable turned into u = v·exp(−gauge/2). If `unweighted`,
/// they are then scaled to ∫|u|² = 1.
std::unique_ptr<Discretisation> with_gauge(std::unique_ptr<Discretisation> inner, Formula gauge, bool unweighted);

}  // namespace ketgrid::detail::general
