#include "problem/tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "formula/messages.hpp"
#include "ketgrid/errors.hpp"
#include "problem/data_file.hpp"
#include "problem/limits.hpp"
#include "problem/parameters.hpp"
#include "problem/text_file.hpp"

namespace ketgrid::detail {
namespace {

constexpr std::size_t least_table_rows = 4;
constexpr std::size_t most_rough_row_warnings = 5;

struct TableRows {
  std::string source;
  const char* row_word;  ///< "line" in a file, "row" in memory.
  DataColumns data;

  [[nodiscard]] std::string place(std::size_t row) const {
    return fmt::format("{}, {} {}", source, row_word, data.lines[row]);
  }
};

TableRows rows_in_memory(const std::string& place, const Table& table) {
  if (table.x.size() != table.y.size()) {
    throw InputError(fmt::format("{}: x has {} values and y has {}", place, table.x.size(), table.y.size()));
  }
  if (table.columns) throw InputError(place + ": columns belong to a file");
  if (table.x.size() > max_table_rows)
    throw InputError(fmt::format("{} has more rows than the limit, {}", place, max_table_rows));
  TableRows rows{place, "row", {{table.x, table.y}, std::vector<std::size_t>(table.x.size())}};
  std::iota(rows.data.lines.begin(), rows.data.lines.end(), 1);
  return rows;
}

TableRows read_rows(const std::string& name, const Table& table) {
  const auto place = "tables." + printable(name);
  if (table.file.empty() == (table.x.empty() && table.y.empty()))
    throw InputError(place + " needs either a file, or x and y");
  if (table.file.empty()) return rows_in_memory(place, table);
  std::vector<int> columns;
  if (table.columns) columns.assign(table.columns->begin(), table.columns->end());
  if (table.columns && columns[0] == columns[1]) throw InputError(place + ": the two columns must differ");
  const auto source = printable(table.file, 1000);
  return {source, "line", parse_columns(read_text_file(table.file), source, 2, columns)};
}

bool is_monotone(const std::vector<double>& values) {
  return std::ranges::is_sorted(values) || std::ranges::is_sorted(values, std::greater<>());
}

/// Puts the rows in increasing order, without repeats.
void order_rows(TableRows& rows) {
  const auto &x = rows.data.values[0], &y = rows.data.values[1];
  for (std::size_t row = 0; row < x.size(); ++row) {
    if (!(abs(x[row]) < 1e100 && abs(y[row]) < 1e100))
      throw InputError(rows.place(row) + ": numbers must be finite, and below 1e100");
  }
  DataColumns sorted{{{}, {}}, {}, rows.data.warnings};
  if (!is_monotone(x)) {
    if (is_monotone(y) && y.front() != y.back()) {
      throw InputError(
          rows.source +
          ": the values are in order and the arguments are not; if the columns are swapped, give columns 2,1");
    }
    const auto turn = std::max(std::ranges::is_sorted_until(x), std::ranges::is_sorted_until(x, std::greater<>()));
    sorted.warnings.push_back(rows.place(turn - x.begin()) + ": the rows are out of order here, and have been sorted");
  }
  std::vector<std::size_t> order(x.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t row) { return std::pair(x[row], row); });
  for (const auto row : order) {
    if (!sorted.lines.empty() && x[row] - sorted.values[0].back() <= std::max(1e-13 * abs(x[row]), 1e-100)) {
      if (y[row] == sorted.values[1].back()) continue;
      throw InputError(fmt::format("{}: the argument {} already has another value, in {} {}; write a jump with if()",
                                   rows.place(row), x[row], rows.row_word, sorted.lines.back()));
    }
    sorted.values[0].push_back(x[row]);
    sorted.values[1].push_back(y[row]);
    sorted.lines.push_back(rows.data.lines[row]);
  }
  if (sorted.lines.size() < least_table_rows) {
    throw InputError(fmt::format("{} has {} different rows, and a table needs {}", rows.source, sorted.lines.size(),
                                 least_table_rows));
  }
  rows.data = std::move(sorted);
}

void warn_of_rough_rows(const TableRows& rows, const TableCurve& curve, std::vector<std::string>& warnings) {
  const auto& rough = curve.rough_rows();
  for (std::size_t k = 0; k < std::min(rough.size(), most_rough_row_warnings); ++k) {
    const auto row = rough[k].row;
    warnings.push_back(
        fmt::format("{}: the row ({}, {}) breaks the smoothness of the curve; its neighbours suggest {:.6g}",
                    rows.place(row), rows.data.values[0][row], rows.data.values[1][row], rough[k].expected));
  }
  if (rough.size() <= most_rough_row_warnings) return;
  warnings.push_back(fmt::format("{}: and {} more rough rows", rows.source, rough.size() - most_rough_row_warnings));
}

double unit_ratio(Quantity quantity, const std::string& name, const Unit& wanted, const std::string& place) {
  return name.empty() ? 1 : find_unit(quantity, name, place).size / wanted.size;
}

}  // namespace

TableFunction::TableFunction(std::shared_ptr<const TableCurve> curve, double length, double energy)
    : curve_(std::move(curve)), length_(length), energy_(energy) {
  for (const double knot : curve_->knots()) knots_.push_back(knot * length);
}

void TableFunction::evaluate(std::span<const std::span<const double>> arguments, std::span<double> values) const {
  for (std::size_t k = 0; k < values.size(); ++k) values[k] = energy_ * (*curve_)(arguments[0][k] / length_, side_);
}

std::optional<Formula> TableFunction::beyond(int direction, const Formula& argument) const {
  return Formula::constant(energy_) * curve_->beyond(direction, argument / Formula::constant(length_), side_);
}

std::shared_ptr<const TableFunction> TableFunction::edge(int side) const {
  auto copy = std::make_shared<TableFunction>(*this);
  copy->side_ = side;
  return copy;
}

TableFunctions load_tables(const Problem& problem, const UnitSystem& units, std::vector<std::string>& warnings) {
  TableFunctions functions;
  for (const auto& [given_name, table] : problem.tables) {
    const auto name = checked_name(given_name, "a table");
    const double length = unit_ratio(Quantity::length, table.length, units.length, "tables." + name + ".length");
    const double energy = unit_ratio(Quantity::energy, table.energy, units.energy, "tables." + name + ".energy");
    auto rows = read_rows(name, table);
    order_rows(rows);
    auto curve = std::make_shared<const TableCurve>(rows.data.values[0], rows.data.values[1]);
    warnings.insert(warnings.end(), rows.data.warnings.begin(), rows.data.warnings.end());
    warn_of_rough_rows(rows, *curve, warnings);
    functions.emplace(name, std::make_shared<const TableFunction>(std::move(curve), length, energy));
  }
  return functions;
}

Problem with_rows(Problem problem, const TableFunctions& tables) {
  for (auto& [name, table] : problem.tables) {
    if (table.file.empty()) continue;
    const auto& curve = tables.at(checked_name(name, "a table"))->curve();
    table = {.length = table.length, .energy = table.energy};
    table.x.assign(curve.knots().begin(), curve.knots().end());
    table.y.assign(curve.values().begin(), curve.values().end());
  }
  return problem;
}

Problem embed_tables(Problem problem, std::vector<std::string>& warnings) {
  for (auto& [name, table] : problem.tables) {
    if (table.file.empty()) continue;
    auto rows = read_rows(name, table);
    order_rows(rows);
    warnings.insert(warnings.end(), rows.data.warnings.begin(), rows.data.warnings.end());
    table = {.length = table.length, .energy = table.energy, .x = rows.data.values[0], .y = rows.data.values[1]};
  }
  return problem;
}

}  // namespace ketgrid::detail
