#pragma once

#include <string>
#include <vector>

#include "io/json.hpp"
#include "io/text_table.hpp"

// Series in any variable, for programs and for people.

namespace ketgrid::detail {

/// An object with the values and errors of each, by name.
Json series_json(const std::vector<Series>& series);
/// Throws InputError unless each has `size` values.
std::vector<Series> series_from_json(const Json& object, std::size_t size);

/// The values with no more digits than are right, their errors, and those from tables.
std::vector<TextColumn> series_columns(const Series& series, const std::string& title);

/// The table error included.
double total_error(const Series& series, std::size_t k);

}  // namespace ketgrid::detail
