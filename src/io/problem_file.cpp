#include "ketgrid/problem_file.hpp"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <filesystem>

#include "formula/messages.hpp"
#include "io/json.hpp"
#include "ketgrid/errors.hpp"
#include "problem/text_file.hpp"

namespace ketgrid {
namespace detail {
namespace {

/// Turns a TOML document into JSON with its keys in the order of the file.
class TomlDocument {
 public:
  explicit TomlDocument(std::string_view text) {
    for (std::size_t start = 0; start <= text.size();) {
      const auto end = std::min(text.find('\n', start), text.size());
      lines_.push_back(text.substr(start, end - start));
      start = end + 1;
    }
    refuse_deep_keys();
    try {
      json_ = convert(toml::parse(text), "");
    } catch (const toml::parse_error& error) {
      refuse(error);
    }
  }

  [[nodiscard]] Problem problem() const { return problem_from_json(json_, key_lines_); }

 private:
  /// toml++ limits the nesting of brackets, but recurses without limit through dotted keys.
  void refuse_deep_keys() const {
    for (std::size_t k = 0; k < lines_.size(); ++k) {
      int dots = 0;
      for (const char c : lines_[k]) {
        dots = c == '.' ? dots + 1 : std::string_view("=,+*/()").find(c) != std::string_view::npos ? 0 : dots;
        if (dots > 200) throw InputError(fmt::format("line {}: a key has more than 200 parts", k + 1));
      }
    }
  }

  /// The line, and the offset in bytes of the column.
  [[nodiscard]] std::pair<std::string_view, std::size_t> locate(const toml::source_position& position) const {
    const auto line = lines_[std::clamp<std::size_t>(position.line, 1, lines_.size()) - 1];
    std::size_t offset = 0;
    for (std::size_t k = 1; k < position.column && offset < line.size(); ++k) {
      offset += std::max<std::size_t>(character_length(line.substr(offset)), 1);
    }
    return {line, offset};
  }

  [[noreturn]] void refuse(const toml::parse_error& error) const {
    const auto [line, offset] = locate(error.source().begin);
    std::string reason = printable(error.description(), 200);
    if (const auto colon = reason.find(": "); colon != std::string::npos) reason.erase(0, colon + 2);
    if (reason.find("escape") != std::string::npos) {
      reason += "; write a path with / or in single quotes";
    } else if (line.substr(offset).starts_with(',') && line.find_first_of("[{") == std::string_view::npos) {
      reason += "; decimals are written with a point";
    } else if (line.find('=') < offset && line.find('"') == std::string_view::npos &&
               reason.find("redefine") == std::string::npos) {
      reason += "; a formula or a word needs quotes, and a number needs digits on both sides of its point";
    }
    throw InputError(point_at(line, offset, fmt::format("line {}", error.source().begin.line), reason));
  }

  /// A number with more digits than a double holds stays text, for quad precision.
  [[nodiscard]] Json floating(const toml::node& node, const std::string& path) const {
    const double value = node.as_floating_point()->get();
    const auto& [begin, end, file] = node.source();
    if (end.column < begin.column + 17 || path.starts_with("tables") || path.starts_with("sweep") || path == "probe" ||
        path == "energies") {
      return value;
    }
    const auto [line, offset] = locate(begin);
    std::string digits(line.substr(offset, end.column - begin.column));
    std::erase(digits, '_');
    return digits;
  }

  Json convert(const toml::node& node, const std::string& path) {
    if (const auto* table = node.as_table()) return convert_table(*table, path);
    if (const auto* array = node.as_array()) {
      Json items = Json::array();
      for (const auto& item : *array) items.push_back(convert(item, path));
      return items;
    }
    if (node.is_string()) return node.as_string()->get();
    if (node.is_integer()) return node.as_integer()->get();
    if (node.is_floating_point()) return floating(node, path);
    return false;  // No key takes a truth value or a date.
  }

  Json convert_table(const toml::table& table, const std::string& path) {
    if (table.size() > max_table_keys) throw InputError(fmt::format("a table has more than {} keys", max_table_keys));
    std::map<std::pair<std::size_t, std::size_t>, std::string> in_order;
    for (const auto& [key, value] : table) in_order[{key.source().begin.line, key.source().begin.column}] = key.str();
    Json object = Json::object();
    for (const auto& [position, key] : in_order) {
      const auto inner = path.empty() ? key : fmt::format("{}.{}", path, key);
      key_lines_[inner] = position.first;
      object[key] = convert(*table.get(key), inner);
    }
    return object;
  }

  static constexpr std::size_t max_table_keys = 10'000;

  std::vector<std::string_view> lines_;
  KeyLines key_lines_;
  Json json_;
};

/// Python's json module writes the ends of an open range as Infinity and -Infinity, which JSON lacks.
std::string with_quoted_infinities(std::string text) {
  constexpr std::string_view word = "Infinity";
  bool quoted = false;
  for (std::size_t k = 1; k < text.size(); ++k) {
    if (text[k] == '"') quoted = !quoted;
    if (text[k] == '\\') ++k;
    if (quoted || !std::string_view(text).substr(std::min(k, text.size())).starts_with(word)) continue;
    const bool negative = text[k - 1] == '-';
    text.replace(negative ? k - 1 : k, word.size() + (negative ? 1 : 0), negative ? R"("-inf"   )" : R"("inf"   )");
    k += word.size() - 1;
  }
  return text;
}

Problem parse_exactly(std::string_view text) {
  const bool json = trimmed(text).starts_with('{') || trimmed(text).starts_with('/');
  return json ? problem_from_json(parse_json(with_quoted_infinities(std::string(text)))) : TomlDocument(text).problem();
}

/// What a word processor or a web page does to plain text, undone.
std::string untypeset(std::string text) {
  constexpr std::pair<std::string_view, std::string_view> changes[] = {{"“", "\""}, {"”", "\""},     {"„", "\""},
                                                                       {"‘", "'"},  {"’", "'"},      {"−", "-"},
                                                                       {"–", "-"},  {"\u00A0", " "}, {"\u200B", ""}};
  for (const auto& [typeset, plain] : changes) replace_all(text, typeset, plain);
  for (const auto* fence : {"```toml", "```json", "```"}) replace_all(text, fence, "");
  return text;
}

Problem parse_decoded(const std::string& text) {
  try {
    return parse_exactly(text);
  } catch (const InputError&) {
    const auto plain = untypeset(text);
    if (plain == text) throw;
    return parse_exactly(plain);
  }
}

}  // namespace
}  // namespace detail

Problem parse_problem(std::string_view text) { return detail::parse_decoded(detail::decode_text(text, "the problem")); }

Problem read_problem(const std::string& path) {
  const auto text = detail::read_text_file(path);
  try {
    if (detail::trimmed(text).empty()) throw InputError("the file is empty");
    Problem problem = detail::parse_decoded(text);
    for (auto& [name, table] : problem.tables) {
      if (!table.file.empty()) table.file = std::filesystem::path(path).parent_path() / table.file;
    }
    return problem;
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", detail::printable(path, 1000), error.what()));
  }
}

}  // namespace ketgrid
