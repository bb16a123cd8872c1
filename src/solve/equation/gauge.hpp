#pragma once

#include <memory>

#include "formula/formula.hpp"
#include "solve/discretisation.hpp"

namespace ketgrid::detail::general {

/// The levels of `inner`, with its states v in one variable turned into u = v·exp(−gauge/2).
std::unique_ptr<Discretisation> with_gauge(std::unique_ptr<Discretisation> inner, Formula gauge);

}  // namespace ketgrid::detail::general
