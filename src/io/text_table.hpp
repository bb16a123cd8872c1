#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace ketgrid::detail {

/// `value` down to the last decimal place that `error` leaves within one unit of the truth, and to at most
/// `max_digits` digits. A value without one right digit is marked with "~". `all_digits` may hold more than a double.
std::string right_digits(double value, double error, int max_digits = 16, const std::string& all_digits = "");

/// The same where the size matters however small it is: above its error, a value is never rounded to 0.
std::string small_digits(double value, double error, int max_digits = 16);

/// Rounded up to one digit.
std::string error_text(double error);

/// In characters.
std::size_t display_width(std::string_view text);

struct TextColumn {
  std::string title{};
  std::vector<std::string> cells{};
  std::string group{};  ///< Tells columns of the same title apart.
};

/// Puts `rows` under `table`. Columns continue those of the same `group` and title; a cell that has no value holds "-".
void append_rows(std::vector<TextColumn>& table, const std::vector<TextColumn>& rows);

/// Columns side by side under their titles, with the numbers of each aligned at the decimal point.
std::string aligned_columns(const std::vector<TextColumn>& columns);

}  // namespace ketgrid::detail
