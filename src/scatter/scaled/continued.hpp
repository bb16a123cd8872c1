#pragma once

#include <array>
#include <optional>
#include <vector>

#include "formula/formula.hpp"

namespace ketgrid::detail::space::scaled {

inline constexpr int most_variables = 3;
using ComplexPoint = std::array<Complex, most_variables>;

/// A formula at points of a contour. Coordinates off the real axis must lie beyond its last kink, jump or row of a
/// table, on the side of the sign of their imaginary part. Unset if they do not.
std::optional<std::vector<Complex>> continued_values(const Formula& formula, const std::vector<ComplexPoint>& points);

/// Throws InputError for a potential that has no values on any contour.
[[noreturn]] void refuse_continuation();

}  // namespace ketgrid::detail::space::scaled
