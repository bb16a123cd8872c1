#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// Lists and matrices are texts too: "[a, b]" and "[[a, b], [c, d]]".

namespace ketgrid::detail {

using TextMatrix = std::vector<std::vector<std::string>>;

/// The items, if the text is one pair of square brackets.
std::optional<std::vector<std::string>> list_items(std::string_view text);

/// The items of a list of two or more; otherwise the text itself.
std::vector<std::string> items_or_whole(const std::string& text);

/// The rows of a square matrix; a single formula is one of size 1. Throws InputError, naming `place` and the row.
TextMatrix matrix_items(const std::string& text, std::string_view place);

/// "potential, row 1, column 2", counted from 1; `place` alone for a single formula.
std::string entry_place(std::string_view place, std::size_t size, std::size_t row, std::size_t column);

/// Throws InputError for an item whose brackets or commas would make it several.
std::string list_text(std::span<const std::string> items, std::string_view place);

}  // namespace ketgrid::detail
