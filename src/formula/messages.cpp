#include "formula/messages.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <vector>

namespace ketgrid::detail {
namespace {

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0) == 0x80; }

/// Insertions, deletions, substitutions and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace

std::string point_at(std::string_view text, std::size_t position, std::string_view place, std::string_view message) {
  constexpr std::size_t reach = 60;
  position = std::min(position, text.size());
  std::size_t begin = position > reach ? position - reach : 0;
  while (begin < position && continues_character(text[begin])) ++begin;
  const auto before = (begin > 0 ? "..." : "") + printable(text.substr(begin, position - begin), reach);
  const auto column = before.size() - static_cast<std::size_t>(std::ranges::count_if(before, continues_character));
  return fmt::format("{}: {}\n  {}{}\n  {}^", place, message, before, printable(text.substr(position), reach),
                     std::string(column, ' '));
}

std::string suggest(std::string_view name, std::span<const std::string_view> known) {
  const auto wanted = lower_case(name.substr(0, 100));
  std::string_view best;
  std::size_t least = (wanted.size() + 1) / 3 + 1;
  for (const auto candidate : known) {
    const auto other = lower_case(candidate.substr(0, 100));
    const bool prefix =
        std::min(wanted.size(), other.size()) >= 3 && (other.starts_with(wanted) || wanted.starts_with(other));
    const auto distance = std::min(edit_distance(wanted, other), prefix ? (wanted.size() + 1) / 3 : least);
    if (distance >= least || distance >= other.size()) continue;
    least = distance;
    best = candidate;
  }
  return best.empty() ? "" : fmt::format("; did you mean '{}'?", best);
}

std::string listing(std::span<const std::string_view> names, std::string_view conjunction) {
  std::string text;
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (k > 0) text += k + 1 < names.size() ? ", " : fmt::format(" {} ", conjunction);
    text += names[k];
  }
  return text;
}

std::string printable(std::string_view text, std::size_t max_length) {
  std::string result;
  for (std::size_t count = 0; !text.empty(); ++count) {
    if (count == max_length) return result + "...";
    const auto length = character_length(text);
    const bool control = static_cast<unsigned char>(text[0]) < ' ' || text[0] == '\x7F' ||
                         (length == 2 && text[0] == '\xC2' && static_cast<unsigned char>(text[1]) < 0xA0);
    result += length == 0 ? "?" : control ? " " : text.substr(0, length);
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return result;
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return result;
}

std::size_t character_length(std::string_view text) {
  if (text.empty()) return 0;
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return 1;
  const std::size_t length = lead < 0xC2 ? 0 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : lead < 0xF5 ? 4 : 0;
  if (length == 0 || text.size() < length || !std::ranges::all_of(text.substr(1, length - 1), continues_character)) {
    return 0;
  }
  // Overlong forms, surrogates, and code points past U+10FFFF.
  const auto second = static_cast<unsigned char>(text[1]);
  const bool forbidden = (lead == 0xE0 && second < 0xA0) || (lead == 0xED && second >= 0xA0) ||
                         (lead == 0xF0 && second < 0x90) || (lead == 0xF4 && second >= 0x90);
  return forbidden ? 0 : length;
}

}  // namespace ketgrid::detail
