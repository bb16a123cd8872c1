#include "formula/lists.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formula/messages.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

std::string_view without_margins(std::string_view text) {
  constexpr std::string_view blank = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(blank), text.size()));
  return text.substr(0, text.find_last_not_of(blank) + 1);
}

/// The parts between the commas outside all brackets. Unset if the brackets do not pair.
std::optional<std::vector<std::string>> split_at_commas(std::string_view text) {
  std::vector<std::string> parts;
  int depth = 0;
  std::size_t start = 0;
  for (std::size_t k = 0; k < text.size(); ++k) {
    if (text[k] == '(' || text[k] == '[' || text[k] == '{') ++depth;
    if ((text[k] == ')' || text[k] == ']' || text[k] == '}') && --depth < 0) return {};
    if (text[k] != ',' || depth > 0) continue;
    parts.emplace_back(without_margins(text.substr(start, k - start)));
    start = k + 1;
  }
  if (depth != 0) return {};
  // A comma may follow the last item.
  if (const auto last = without_margins(text.substr(start)); parts.empty() || !last.empty()) parts.emplace_back(last);
  return parts;
}

}  // namespace

std::optional<std::vector<std::string>> list_items(std::string_view text) {
  text = without_margins(text);
  if (text.size() < 2 || text.front() != '[' || text.back() != ']') return {};
  return split_at_commas(text.substr(1, text.size() - 2));
}

std::vector<std::string> items_or_whole(const std::string& text) {
  auto items = list_items(text);
  return items && items->size() > 1 ? std::move(*items) : std::vector{text};
}

TextMatrix matrix_items(const std::string& text, std::string_view place) {
  const auto rows = list_items(text);
  const auto first = rows ? list_items(rows->front()) : std::nullopt;
  if (!rows || (rows->size() == 1 && (!first || first->size() == 1))) return {{text}};
  TextMatrix matrix;
  for (const auto& row : *rows) {
    auto entries = list_items(row);
    if (!entries)
      throw InputError(fmt::format("{}: a matrix is a list of rows, as in [[a, b], [b, c]], and row {} is '{}'", place,
                                   matrix.size() + 1, printable(row)));
    if (entries->size() != rows->size()) {
      throw InputError(fmt::format("{}: the matrix must be square, but it has {} row{}, and row {} has {} entr{}",
                                   place, rows->size(), rows->size() == 1 ? "" : "s", matrix.size() + 1,
                                   entries->size(), entries->size() == 1 ? "y" : "ies"));
    }
    matrix.push_back(std::move(*entries));
  }
  return matrix;
}

std::string entry_place(std::string_view place, std::size_t size, std::size_t row, std::size_t column) {
  return size == 1 ? std::string(place) : fmt::format("{}, row {}, column {}", place, row + 1, column + 1);
}

std::string list_text(std::span<const std::string> items, std::string_view place) {
  std::string text = "[";
  for (const auto& item : items) {
    const auto parts = split_at_commas(item);
    if (!parts || parts->size() > 1 || without_margins(item).ends_with(',')) {
      throw InputError(
          fmt::format("{}: the entry '{}' has {}", place, printable(item),
                      parts ? "a stray comma; decimals are written with a point" : "brackets that do not pair"));
    }
    text.append(text.size() > 1 ? ", " : "").append(item);
  }
  return text + "]";
}

}  // namespace ketgrid::detail
