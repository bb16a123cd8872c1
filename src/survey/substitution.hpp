#pragma once

#include <span>

#include "formula/formula.hpp"

namespace ketgrid::detail::space {

/// `formula` with replacements[k] for variable k. Where the result is linear in the variables it is collected, and
/// terms that cancel to rounding are dropped: (1 + r) − 1 becomes r, so that a moved pole or a turned kink stays sharp.
Formula substitute_and_collect(const Formula& formula, std::span<const Formula> replacements);

}  // namespace ketgrid::detail::space
