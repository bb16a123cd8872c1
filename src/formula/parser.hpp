#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// What the names in a formula stand for, beyond the built-in constants and functions, which they hide.
struct Scope {
  std::map<std::string, Formula, std::less<>> names{};  ///< Coordinates, derived names and parameters.
  std::map<std::string, std::shared_ptr<const External>, std::less<>> tables{};
};

/// `place` names the text in messages, as in "potential". Throws InputError with a caret under the mistake.
Formula parse_formula(std::string_view text, const Scope& scope, std::string_view place);

/// Parses "left = right" to left − right. It also knows u, E, primes, and suffixes such as u_xy and (…)_x.
Formula parse_equation(std::string_view text, const Scope& scope, std::string_view place);

/// A message that quotes `text` with a caret under `position`.
std::string point_at(std::string_view text, std::size_t position, std::string_view place, std::string_view message);

}  // namespace ketgrid::detail
