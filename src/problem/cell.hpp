#pragma once

#include <optional>
#include <string_view>

namespace ketgrid::detail {

/// A number in a data file, read with each decimal mark; the other mark may group thousands. "1,234" has two readings.
struct CellNumber {
  std::optional<double> with_point{};
  std::optional<double> with_comma{};

  [[nodiscard]] bool valid() const { return with_point || with_comma; }
};

/// Knows Fortran's exponents, the typeset minus, and thousands set off by spaces or apostrophes. Only finite numbers.
CellNumber read_cell(std::string_view text);

/// Whether the cell says that there is no value: empty, "-", "NaN", "n/a" and the like.
bool is_blank_cell(std::string_view text);

/// Whether a cell that is no number was likely meant as one, and not as a heading: "12.5x", "(3)", "NaN", "#REF!".
bool is_damaged_number(std::string_view text);

/// Whether `text` begins with what a spreadsheet puts in a cell that it cannot compute.
bool begins_with_cell_error(std::string_view text);

}  // namespace ketgrid::detail
