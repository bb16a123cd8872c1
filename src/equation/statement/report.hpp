#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "problem/listed_states.hpp"
#include "problem/model.hpp"
#include "refine/discretisation.hpp"
#include "refine/ranking.hpp"

// What the solvers on an interval and on a box share: the form of their results.

namespace ketgrid::detail::general {

/// For a real problem, imaginary parts are left out if all are within their errors.
std::vector<Level> to_levels(std::span<const Sample> samples, bool real);

/// Whether finer resolutions are in vain, because each level that misses the tolerance has little error but rounding.
bool rounding_dominates(std::span<const Level> levels, std::span<const Evidence> evidence);

inline constexpr const char* rounding_obstacle = "rounding in double precision limits the accuracy of this equation";
inline constexpr const char* singular_problem =
    "the problem is singular, or too nearly so for double precision: without its source and boundary data it has a "
    "solution other than zero, so it has either no solution or many";

/// Throws IllPosedError: the real parts have no end in the order that the model asks for.
[[noreturn]] void refuse_endless_spectrum(const Model& model);

}  // namespace ketgrid::detail::general
