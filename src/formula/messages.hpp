#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace ketgrid::detail {

/// A message that quotes `text` with a caret under the byte at `position`.
std::string point_at(std::string_view text, std::size_t position, std::string_view place, std::string_view message);

/// "; did you mean 'NAME'?" for the known name nearest to `name`, or nothing if none is near.
std::string suggest(std::string_view name, std::span<const std::string_view> known);

/// "a, b or c", with the given word before the last.
std::string listing(std::span<const std::string_view> names, std::string_view conjunction);

/// A user's text made fit for a message: short, valid UTF-8, and without control characters.
std::string printable(std::string_view text, std::size_t max_length = 60);

std::string lower_case(std::string_view text);

/// The length in bytes of the UTF-8 character that `text` begins with; 0 if it begins with none.
std::size_t character_length(std::string_view text);

}  // namespace ketgrid::detail
