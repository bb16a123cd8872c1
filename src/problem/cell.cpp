#include "problem/cell.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <string>

#include "formula/messages.hpp"
#include "problem/text_file.hpp"

namespace ketgrid::detail {
namespace {

/// Drops the marks from "12,345,678". Fails if they are not three digits apart.
bool ungroup(std::string& whole, char mark) {
  const auto is_mark = [&](char c) { return c == mark || c == ' ' || c == '\''; };
  if (std::ranges::none_of(whole, is_mark)) return true;
  if (whole[0] == '0' || is_mark(whole[0])) return false;
  for (std::size_t k = 0; k < whole.size(); ++k) {
    if (is_mark(whole[k]) != ((whole.size() - k) % 4 == 0)) return false;
  }
  std::erase_if(whole, is_mark);
  return true;
}

std::optional<double> read_with_mark(std::string_view text, char decimal, char grouping) {
  const auto exponent = std::min(text.find('e'), text.size());
  const auto point = std::min(text.find(decimal), exponent);
  std::string plain(text.substr(0, point));
  if ((exponent < text.size() && plain.find(grouping) != std::string::npos) || !ungroup(plain, grouping)) return {};
  plain += point < exponent ? "." + std::string(text.substr(point + 1)) : std::string(text.substr(point));
  double value = 0;
  const auto [end, error] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
  if (end != plain.data() + plain.size() || plain.empty()) return {};
  if (error == std::errc::result_out_of_range && plain.find("e-") != std::string::npos) return 0;
  return error == std::errc() && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

}  // namespace

CellNumber read_cell(std::string_view text) {
  // A spreadsheet marks a number kept as text with an apostrophe.
  if (text.starts_with('\'')) text = text.substr(1, text.size() - (text.size() > 1 && text.ends_with('\'') ? 2 : 1));
  const double sign = text.starts_with('-') ? -1 : 1;
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  if (text.empty() || text.size() > 400 || text.find_first_of("0123456789.,") != 0) return {};
  std::string plain = lower_case(text);
  std::ranges::replace_if(
      plain, [](char c) { return c == 'd' || c == 'q'; }, 'e');
  CellNumber number{read_with_mark(plain, '.', ','), read_with_mark(plain, ',', '.')};
  if (number.with_point) *number.with_point *= sign;
  if (number.with_comma) *number.with_comma *= sign;
  return number;
}

bool is_blank_cell(std::string_view text) {
  constexpr std::array<std::string_view, 10> blanks{"", "-", "--", "—", "?", "nan", "na", "n/a", "#n/a", "null"};
  return text.size() < 5 && std::ranges::find(blanks, lower_case(text)) != blanks.end();
}

bool is_damaged_number(std::string_view text) {
  constexpr std::array<std::string_view, 5> words{"nan", "na", "n/a", "inf", "infinity"};
  const auto plain = lower_case(text.substr(std::min(text.find_first_not_of("+-"), text.size())));
  if (std::ranges::find(words, plain) != words.end() || begins_with_cell_error(text)) return true;
  constexpr std::string_view full_width_lead = "\xEF\xBC";
  const auto digit = std::min(plain.find_first_of("0123456789"), plain.find(full_width_lead));
  return digit < plain.find_first_of("abcdefghijklmnopqrstuvwxyz");
}

bool begins_with_cell_error(std::string_view text) {
  constexpr std::array<std::string_view, 6> errors{"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"};
  return std::ranges::any_of(errors, [&](std::string_view error) { return text.starts_with(error); });
}

}  // namespace ketgrid::detail
