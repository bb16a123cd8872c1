#pragma once

#include <cstddef>
#include <string_view>

#include "formula/formula.hpp"
#include "formula/messages.hpp"
#include "formula/scope.hpp"

namespace ketgrid::detail {

inline constexpr std::size_t max_formula_length = 100'000;  ///< Bytes.
inline constexpr std::size_t max_list_length = 10'000'000;  ///< Bytes of a whole matrix.
inline constexpr int max_formula_nesting = 200;             ///< Brackets, signs and powers inside one another.
inline constexpr int max_formula_height = 2000;             ///< Operations that each take the result of the last.

/// `place` names the text in messages, as in "potential". Throws InputError with a caret under the mistake.
Formula parse_formula(std::string_view text, const Scope& scope, std::string_view place);

/// Parses "left = right" to left − right. It also knows u, E, primes, and suffixes such as u_xy and (…)_x.
Formula parse_equation(std::string_view text, const Scope& scope, std::string_view place);

/// The same for "[first, second]", or for a single one. The unknowns are the scope's fields.
std::vector<Formula> parse_equations(std::string_view text, const Scope& scope, std::string_view place);

}  // namespace ketgrid::detail
