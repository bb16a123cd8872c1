#include "io/text_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ios>

#include "core/scalar.hpp"
#include "formula/messages.hpp"

namespace ketgrid::detail {
namespace {

int decade_of(double value) { return static_cast<int>(std::floor(std::log10(abs(value)))); }

/// Pads the cells to one width, with their decimal points in line.
std::vector<std::string> padded_cells(const TextColumn& column) {
  const auto point = [](const std::string& cell) {
    return std::min(cell.find_first_not_of("< ~+-0123456789", 0), cell.size());
  };
  std::size_t before = 0, after = 0;
  for (const auto& cell : column.cells) {
    before = std::max(before, point(cell));
    after = std::max(after, cell.size() - point(cell));
  }
  const auto title = printable(column.title, 40);
  const auto width = std::max(before + after, display_width(title));
  std::vector<std::string> lines{std::string(width - display_width(title), ' ') + title};
  for (const auto& cell : column.cells) {
    lines.push_back(std::string(width - after - point(cell), ' ') + cell);
    lines.back().resize(width, ' ');
  }
  return lines;
}

}  // namespace

std::size_t display_width(std::string_view text) {
  return static_cast<std::size_t>(std::ranges::count_if(text, [](char byte) { return (byte & 0xC0) != 0x80; }));
}

std::string right_digits(double value, double error, int max_digits, const std::string& all_digits) {
  if (!isfinite(value)) return fmt::format("{}", isnan(value) ? abs(value) : value);
  if (!isfinite(error)) return fmt::format("~{:.3g}", value);
  if (value == 0 && error == 0) return "0";
  // The last place shown is 10^last.
  int last = error > 0 ? static_cast<int>(std::ceil(std::log10(error) + std::log10(2.0))) : -400;
  if (value != 0) last = std::max(last, decade_of(value) + 1 - max_digits);
  const int digits = value == 0 ? 0 : decade_of(value) + 1 - last;
  if (digits < 1 && last > -3) return fmt::format("~{:.2g}", value);
  if (digits < 1 && (last < -16 || value == 0 || abs(value) <= error)) return "0";
  const bool fixed = last <= 0 && (digits < 1 || (abs(value) >= 1e-4 && abs(value) < 1e12));
  const int decimals = fixed ? -last : digits - 1;
  if (!all_digits.empty() && decimals > 0) {
    return Quad(all_digits).str(decimals, fixed ? std::ios_base::fixed : std::ios_base::scientific);
  }
  return fixed ? fmt::format("{:.{}f}", value, decimals) : fmt::format("{:.{}e}", value, decimals);
}

std::string small_digits(double value, double error, int max_digits) {
  const bool rough = isfinite(value) && error < abs(value) && 2 * error > pow(10.0, decade_of(value));
  return rough ? fmt::format("~{:.2g}", value) : right_digits(value, error, max_digits);
}

std::string error_text(double error) {
  if (!(error < 1e300)) return "inf";
  if (error == 0) return "0";
  const auto nearest = fmt::format("{:.0e}", error);
  const double unit = pow(10.0, decade_of(error));
  return nearest == fmt::format("{:.0e}", error + 0.499999 * unit) ? nearest : fmt::format("{:.0e}", error + unit / 2);
}

void append_rows(std::vector<TextColumn>& table, const std::vector<TextColumn>& rows) {
  if (rows.empty()) return;
  const auto before = table.empty() ? 0 : table.front().cells.size();
  auto next = table.begin();
  for (const auto& column : rows) {
    auto found = std::ranges::find_if(
        table, [&](const TextColumn& other) { return other.title == column.title && other.group == column.group; });
    if (found == table.end()) found = table.insert(next, {column.title, {before, "-"}, column.group});
    found->cells.insert(found->cells.end(), column.cells.begin(), column.cells.end());
    next = found + 1;
  }
  for (auto& column : table) column.cells.resize(before + rows.front().cells.size(), "-");
}

std::string aligned_columns(const std::vector<TextColumn>& columns) {
  std::vector<std::string> lines;
  for (const auto& column : columns) {
    const auto cells = padded_cells(column);
    lines.resize(cells.size());
    for (std::size_t k = 0; k < cells.size(); ++k) lines[k] += (&column == columns.data() ? "" : "  ") + cells[k];
  }
  std::string text;
  for (const auto& line : lines) text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  return text;
}

}  // namespace ketgrid::detail
