#pragma once

#include <functional>
#include <vector>

#include "basis/expansion_maps.hpp"

namespace ketgrid::detail {

/// A function of one coordinate, at points that do not decrease. It may have another constant in each call.
using Exponent = std::function<std::vector<Complex>(const std::vector<double>&)>;

/// The function times exp(exponent) along one of its factors, which becomes elements that resolve both. They have
/// `edges` among theirs. Throws ResourceError if the product cannot be held.
Expansion times_exponential(Expansion function, std::size_t axis, const Exponent& exponent,
                            const std::vector<double>& edges = {});

}  // namespace ketgrid::detail
