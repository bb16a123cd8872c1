#pragma once

#include <type_traits>

#include "core/scalar.hpp"

namespace ketgrid::detail {

/// The type for long recurrences and sums whose result is rounded to `Real`: it gives double some guard digits.
template <class Real>
using Wide = std::conditional_t<std::is_same_v<Real, double>, long double, Real>;

}  // namespace ketgrid::detail
