#pragma once

#include <string>
#include <vector>

namespace ketgrid::detail {

/// `value` down to the last decimal place that `error` leaves within one unit of the truth, and to at most
/// `max_digits` digits. A value without one right digit is marked with "~". `all_digits` may hold more than a double.
std::string right_digits(double value, double error, int max_digits = 16, const std::string& all_digits = "");

/// Rounded up to one digit.
std::string error_text(double error);

struct TextColumn {
  std::string title{};
  std::vector<std::string> cells{};
};

/// Columns side by side under their titles, with the numbers of each aligned at the decimal point.
std::string aligned_columns(const std::vector<TextColumn>& columns);

}  // namespace ketgrid::detail
