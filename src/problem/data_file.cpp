#include "problem/data_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <span>
#include <utility>

#include "formula/messages.hpp"
#include "ketgrid/errors.hpp"
#include "problem/cell.hpp"
#include "problem/limits.hpp"
#include "problem/text_file.hpp"

namespace ketgrid::detail {
namespace {

using Cells = std::vector<std::string_view>;

struct DataLine {
  std::size_t number;
  std::string_view text;
};

/// The lines that have something in them, without their comments.
std::vector<DataLine> content_lines(std::string_view text, std::string_view source) {
  std::vector<DataLine> lines;
  for (std::size_t number = 1; !text.empty(); ++number) {
    auto line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (!begins_with_cell_error(trimmed(line)))
      line = line.substr(0, std::min(line.find_first_of("#!"), line.find("//")));
    if (const auto percent = line.find('%'); percent == 0 || (percent != line.npos && line[percent - 1] <= ' ')) {
      line = line.substr(0, percent);
    }
    if (line.find_first_not_of(" \t\f\v,;|\"") != std::string_view::npos) lines.push_back({number, line});
    if (lines.size() > max_table_rows + 1000) {
      throw InputError(fmt::format("{} has more rows than the limit, {}", source, max_table_rows));
    }
  }
  return lines;
}

/// A space as the separator stands for any run of white space. Quotes protect separators.
Cells split_cells(std::string_view line, char separator) {
  Cells cells;
  std::size_t start = 0;
  bool quoted = false;
  for (std::size_t k = 0; k <= line.size(); ++k) {
    if (k < line.size() && line[k] == '"') quoted = !quoted;
    if (k < line.size() && (quoted || (line[k] != separator && !(separator == ' ' && line[k] == '\t')))) continue;
    auto cell = trimmed(line.substr(start, k - start));
    start = k + 1;
    if (cell.empty() && separator == ' ') continue;
    if (cell.size() >= 2 && cell.starts_with('"') && cell.ends_with('"'))
      cell = trimmed(cell.substr(1, cell.size() - 2));
    cells.push_back(cell);
  }
  return cells;
}

struct Layout {
  char separator = ' ';
  std::vector<std::size_t> numeric{};  ///< The columns, from 0, that hold numbers in most rows.
  std::size_t rows = 0;                ///< How many lines of the sample it explains.
};

Layout try_separator(std::span<const DataLine> sample, char separator, std::size_t count) {
  Layout layout{.separator = separator};
  std::map<std::size_t, std::size_t> numbers;
  for (const auto& line : sample) {
    const auto cells = split_cells(line.text, separator);
    std::vector<std::size_t> found;
    for (std::size_t k = 0; k < cells.size(); ++k) {
      if (read_cell(cells[k]).valid()) found.push_back(k);
    }
    if (found.size() < count) continue;
    ++layout.rows;
    for (const auto k : found) ++numbers[k];
  }
  for (const auto& [column, rows] : numbers) {
    if (2 * rows > layout.rows) layout.numeric.push_back(column);
  }
  if (layout.numeric.size() < count) layout.rows = 0;
  return layout;
}

/// The comma comes last, since it may be the decimal mark. Prose in a title must not tip the choice, so a later
/// separator has to explain clearly more.
Layout find_layout(std::span<const DataLine> lines, std::size_t count) {
  const auto sample = lines.last(std::min<std::size_t>(lines.size(), 500));
  Layout best;
  for (const char separator : {';', '|', '\t', ' ', ','}) {
    auto layout = try_separator(sample, separator, count);
    const bool aligned_with_tabs = best.separator == '\t' && separator == ' ' && layout.rows > best.rows;
    const bool splits_more = separator == ' ' && best.separator == '\t' &&
                             layout.numeric.size() > best.numeric.size() && best.numeric.back() >= best.numeric.size();
    if (aligned_with_tabs || splits_more || 4 * layout.rows > 5 * best.rows) best = std::move(layout);
  }
  return best;
}

class ColumnReader {
 public:
  ColumnReader(std::string_view source, Layout layout, std::vector<std::size_t> columns)
      : source_(source), layout_(std::move(layout)), columns_(std::move(columns)), cells_(columns_.size()) {}

  void read(const DataLine& line) {
    const auto cells = split_cells(line.text, layout_.separator);
    Cells wanted;
    for (const auto column : columns_) wanted.push_back(column < cells.size() ? cells[column] : "");
    const auto is_number = [](std::string_view cell) { return read_cell(cell).valid(); };
    const auto bad = std::ranges::find_if_not(wanted, is_number);
    if (bad == wanted.end()) return accept(line, cells, wanted);
    const bool begins_as_row = bad != wanted.begin() || is_damaged_number(*bad);
    const auto complaint = fmt::format("line {}: '{}' is not a number", line.number, printable(*bad));
    if (data_.lines.empty()) {
      const bool row_count = cells.size() == 1 && is_number(cells[0]);
      if (begins_as_row && !row_count) warn(complaint + ", so the line is taken as a title");
      // Under a header, a line with a number in it is likelier a row than another title.
      // So is one with a fraction in it above a single column.
      const auto is_value = [&](std::string_view word) {
        return is_number(word) && (!titles_.empty() || (columns_.size() == 1 && word.find('.') < word.size() - 1));
      };
      const bool suspect = !begins_as_row && std::ranges::any_of(split_cells(line.text, ' '), is_value);
      last_title_ = suspect || (!begins_as_row && is_number(wanted.back())) ? complaint : "";
      titles_.insert(trimmed(line.text));
    } else if (is_blank_cell(*bad) && (bad != wanted.begin() || !bad->empty() || is_number(wanted.back()))) {
      warn(fmt::format("line {}: a value is missing, so the row is left out", line.number));
    } else if (begins_as_row) {
      refuse(complaint);
    } else if (!titles_.contains(trimmed(line.text)) && interruption_.empty()) {
      interruption_ = complaint;
      if (std::ranges::any_of(wanted, is_number)) warn(complaint + ", so the table ends before it");
    }
  }

  DataColumns finish() && {
    bool points = false, commas = false;
    for (const auto& column : cells_) {
      points = points || std::ranges::any_of(column, [](const auto& cell) { return !cell.number.with_comma; });
      commas = commas || std::ranges::any_of(column, [](const auto& cell) { return !cell.number.with_point; });
    }
    for (const auto& column : cells_) data_.values.push_back(resolve(column, points, commas));
    if (hidden_warnings_ > 0)
      data_.warnings.push_back(fmt::format("{}: and {} more such lines", source_, hidden_warnings_));
    return std::move(data_);
  }

 private:
  struct Cell {
    std::string_view text;
    CellNumber number;
  };

  [[noreturn]] void refuse(std::string_view message) const {
    throw InputError(fmt::format("{}, {}", source_, message));
  }

  void warn(std::string_view message) {
    if (data_.warnings.size() < 5) {
      data_.warnings.push_back(fmt::format("{}, {}", source_, message));
    } else {
      ++hidden_warnings_;
    }
  }

  void accept(const DataLine& line, const Cells& cells, const Cells& wanted) {
    if (!last_title_.empty()) warn(std::exchange(last_title_, "") + ", so the line is taken as a title");
    if (!interruption_.empty()) refuse(interruption_ + "; begin a remark with #");
    if (layout_.separator == ' ' && cells.size() <= layout_.numeric.back() && line.text.find('\t') != line.text.npos) {
      refuse(fmt::format("line {}: the row is shorter than the others, so its columns cannot be told", line.number));
    }
    if (layout_.separator == ' ' && cells.size() <= layout_.numeric.back()) {
      warn(fmt::format("line {}: the row is shorter than the others; check that it lacks only the last column",
                       line.number));
    }
    const auto next = layout_.numeric.back() + 1;
    if (next == columns_.size() && next < cells.size() && read_cell(cells[next]).valid()) {
      warn(fmt::format("line {}: the row has one number more than the others; check it for a stray separator",
                       line.number));
    }
    for (std::size_t k = 0; k < wanted.size(); ++k) cells_[k].push_back({wanted[k], read_cell(wanted[k])});
    data_.lines.push_back(line.number);
    if (data_.lines.size() > max_table_rows)
      refuse(fmt::format("line {}: the limit is {} rows", line.number, max_table_rows));
  }

  /// A cell such as 1,234 is read with the decimal mark that the other cells show.
  [[nodiscard]] std::vector<double> resolve(const std::vector<Cell>& column, bool points, bool commas) const {
    const char decimal = commas ? ',' : '.';
    const bool fractions =
        std::ranges::any_of(column, [&](const Cell& cell) { return cell.text.find(decimal) != cell.text.npos; });
    std::vector<double> values;
    for (const auto& [text, number] : column) {
      const bool two_readings = number.with_point && number.with_comma && number.with_point != number.with_comma;
      const bool grouped = text.find(decimal) == std::string_view::npos;
      if (two_readings && ((points && commas) || (grouped && (fractions || (!points && !commas))))) {
        refuse(fmt::format("line {}: '{}' may have a decimal mark or a thousands mark; use decimal points throughout",
                           data_.lines[values.size()], text));
      }
      values.push_back(commas ? number.with_comma.value_or(number.with_point.value_or(0))
                              : number.with_point.value_or(0));
    }
    return values;
  }

  std::string_view source_;
  Layout layout_;
  std::vector<std::size_t> columns_;
  std::vector<std::vector<Cell>> cells_;
  std::set<std::string_view> titles_;
  std::string last_title_;    ///< Set if the line above the first row may be a row itself.
  std::string interruption_;  ///< Text after the rows is a footer, unless more rows follow.
  std::size_t hidden_warnings_ = 0;
  DataColumns data_;
};

bool counts_rows(const std::vector<double>& column) {
  const auto skips = [](double a, double b) { return b != a + 1; };
  return column.size() > 2 && (column[0] == 0 || column[0] == 1) &&
         std::ranges::adjacent_find(column, skips) == column.end();
}

}  // namespace

DataColumns parse_columns(std::string text, std::string_view source, std::size_t count, std::vector<int> columns) {
  constexpr std::pair<std::string_view, std::string_view> typeset[] = {
      {"−", "-"},     {"–", "-"}, {"\u00A0", " "}, {"\u202F", "'"}, {"\u2009", "'"},
      {"\u200B", ""}, {"’", "'"}, {"“", "\""},     {"”", "\""}};
  for (const auto& [from, to] : typeset) replace_all(text, from, to);
  const auto lines = content_lines(text, source);
  const Layout layout = find_layout(lines, count);
  if (layout.rows == 0) {
    const auto sample =
        lines.empty() ? "" : fmt::format("; line {} is '{}'", lines.back().number, printable(lines.back().text));
    throw InputError(fmt::format("{} has no rows of {}{}", source, count == 1 ? "numbers" : "two numbers", sample));
  }
  std::vector<std::size_t> chosen(layout.numeric.begin(), layout.numeric.begin() + static_cast<std::ptrdiff_t>(count));
  for (std::size_t k = 0; k < columns.size(); ++k) {
    chosen[k] = static_cast<std::size_t>(columns[k]) - 1;
    if (std::ranges::count(layout.numeric, chosen[k]) == 0) {
      throw InputError(
          fmt::format("{} has no numbers in column {}; columns count from 1, and the last with numbers is {}", source,
                      columns[k], layout.numeric.back() + 1));
    }
  }
  ColumnReader reader(source, layout, chosen);
  for (const auto& line : lines) reader.read(line);
  auto data = std::move(reader).finish();
  if (columns.empty() && layout.numeric.size() > count && counts_rows(data.values[0])) {
    throw InputError(fmt::format("{}, line {}: the first column may just count the rows; {}", source, data.lines[0],
                                 count == 1 ? "remove it" : "say which columns to read, such as columns 2,3"));
  }
  return data;
}

std::vector<double> read_nodes(const std::string& path) {
  const auto source = printable(path, 1000);
  auto text = read_text_file(path);
  // All the nodes on one line.
  if (const auto lines = content_lines(text, source); lines.size() == 1) {
    const auto separator = find_layout(lines, 2).separator;
    std::string column;
    for (const auto cell : split_cells(lines[0].text, separator)) column.append(cell).append(1, '\n');
    text = column;
  }
  auto data = parse_columns(std::move(text), source, 1);
  // A node that is left out would change every matrix, so a doubt is an error here.
  if (!data.warnings.empty()) throw InputError(data.warnings[0].substr(0, data.warnings[0].rfind(", so ")));
  return std::move(data.values[0]);
}

}  // namespace ketgrid::detail
