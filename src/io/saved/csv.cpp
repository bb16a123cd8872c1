#include "io/saved/csv.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "formula/messages.hpp"
#include "io/heading.hpp"
#include "io/scattering_report.hpp"
#include "ketgrid/files.hpp"
#include "problem/units.hpp"

namespace ketgrid {
namespace detail {
namespace {

/// Quoted where it must be, and behind an apostrophe where a spreadsheet would take it for a formula.
std::string text_cell(std::string_view text) {
  auto cell = printable(text.substr(0, text.find('\n')), 1000);
  const auto first = cell.find_first_not_of(' ');
  if (first != std::string::npos && std::string_view("=+-@").find(cell[first]) != std::string_view::npos)
    cell.insert(0, "'");
  if (cell.find_first_of(",;\"") == std::string::npos) return cell;
  std::string quoted = "\"";
  for (const char c : cell) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

/// Columns appear in the order in which they are first filled, the status last; a row may leave some empty.
class CsvTable {
 public:
  void add_row() { rows_.emplace_back(); }
  void set_text(const std::string& column, std::string_view text) { cell(column) = text_cell(text); }
  void set_digits(const std::string& column, const std::string& digits) { cell(column) = digits; }
  void set(const std::string& column, double value) { cell(column) = fmt::format("{}", value); }
  void set(const std::string& column, Complex value, bool complex) {
    set(column, value.real());
    if (complex) set(column + "_imag", value.imag());
  }

  [[nodiscard]] std::string text() const {
    std::vector<std::size_t> order(columns_.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_partition(order.begin(), order.end(),
                          [&](std::size_t k) { return columns_[k] != "converged" && columns_[k] != "failure"; });
    std::string text;
    for (const auto k : order) text += (text.empty() ? "" : ",") + text_cell(columns_[k]);
    for (const auto& row : rows_) {
      for (const auto k : order) text += (k == order.front() ? "\n" : ",") + (k < row.size() ? row[k] : "");
    }
    return text + '\n';
  }

 private:
  /// A name that this row has used already gets a column of its own.
  std::string& cell(const std::string& column) {
    const std::size_t k = std::ranges::find(columns_, column) - columns_.begin();
    if (k == columns_.size()) columns_.push_back(column);
    auto& row = rows_.back();
    row.resize(columns_.size());
    return row[k].empty() ? row[k] : cell(column + '_');
  }

  std::vector<std::string> columns_;
  std::vector<std::vector<std::string>> rows_;
};

std::string component_suffix(const Result& result, std::size_t c) {
  return result.problem.fields.empty() ? std::to_string(c + 1) : result.problem.fields[c];
}

void set_means(CsvTable& table, const Result& result, std::size_t k) {
  for (const auto& observable : result.observables) {
    bool complex = false;
    for (std::size_t j = 0; j < observable.matrix.size(); ++j) complex |= observable.matrix[j][j].imag() != 0;
    table.set("<" + observable.name + ">", observable.matrix[k][k], complex);
  }
}

void set_state(CsvTable& table, const Result& result, std::size_t k) {
  const auto& state = result.states[k];
  table.set_digits("energy", state.energy_text.empty() ? fmt::format("{}", state.energy) : state.energy_text);
  if (state.energy_imag) table.set("energy_imag", *state.energy_imag);
  table.set("error", state.error);
  if (state.table_error) table.set("table_error", *state.table_error);
  if (state.width) table.set("width", *state.width);
  if (state.width_error) table.set("width_error", *state.width_error);
  if (state.width_table_error) table.set("width_table_error", *state.width_table_error);
  if (state.state_error) table.set("state_error", *state.state_error);
  if (result.problem.equation.empty() || !result.problem.units.energy.empty()) {
    table.set_text("unit", UnitSystem(result.problem.units).energy.name);
  }
  for (const auto& [name, value] : state.labels) table.set(name, value);
  for (std::size_t c = 0; c < state.weights.size(); ++c)
    table.set("weight_" + component_suffix(result, c), state.weights[c]);
  set_means(table, result, k);
}

void set_probe(CsvTable& table, const Result& result, std::size_t k) {
  if (k < result.values.size()) {
    for (std::size_t axis = 0; axis < result.coordinates.size(); ++axis)
      table.set(result.coordinates[axis], result.problem.probe[k].at(axis));
    const bool complex = std::ranges::any_of(result.values, [](Complex u) { return u.imag() != 0; });
    for (std::size_t c = 0; const auto& name : field_names(result.problem))
      table.set(name, result.values[c++ * result.problem.probe.size() + k], complex);
  }
  if (result.error) table.set("error", *result.error);
  set_means(table, result, 0);
}

void start_row(CsvTable& table, const Problem& problem, const SweepPoint& point) {
  table.add_row();
  for (const auto& line : problem.sweep) table.set(line.first, point.parameters.at(line.first));
}

void set_estimate(CsvTable& table, const std::string& name, double value, double error,
                  std::optional<double> table_error) {
  table.set(name, value);
  table.set(name + "_error", error);
  if (table_error) table.set(name + "_table_error", *table_error);
}

void set_series(CsvTable& table, const std::vector<Series>& all, std::size_t k) {
  for (const auto& series : all) {
    set_estimate(table, series.name, series.values[k], series.errors[k],
                 series.table_errors.empty() ? std::nullopt : std::optional(series.table_errors[k]));
  }
}

void set_amplitude(CsvTable& table, const SMatrix& matrix, std::size_t incoming, std::size_t outgoing) {
  const auto s = matrix.entries[outgoing][incoming];
  table.set_digits("from", std::to_string(matrix.open[incoming] + 1));
  table.set_digits("to", std::to_string(matrix.open[outgoing] + 1));
  table.set("s", s, true);
  table.set("s_error", matrix.error);
  if (matrix.table_error) table.set("s_table_error", *matrix.table_error);
  set_estimate(table, "probability", std::norm(s), probability_error(s, matrix.error),
               matrix.table_error ? std::optional(probability_error(s, *matrix.table_error)) : std::nullopt);
}

/// A row for each energy or, with an S matrix, for each of its entries.
void add_scattering_rows(CsvTable& table, const Problem& problem, const SweepPoint& point, const Result& result,
                         const Scattering& scattering) {
  const UnitSystem units(result.problem.units);
  const auto& length = scattering.scattering_length;
  const bool lengths = length || std::ranges::any_of(scattering.series, [&](const Series& series) {
                         return length_power(result.problem, series.name) > 0;
                       });
  for (std::size_t k = 0; k < scattering.energies.size(); ++k) {
    const auto open = scattering.s_matrix.empty() ? 0 : scattering.s_matrix[k].open.size();
    for (std::size_t entry = 0; entry < std::max<std::size_t>(open * open, 1); ++entry) {
      start_row(table, problem, point);
      table.set("energy", scattering.energies[k]);
      table.set_text("unit", units.energy.name);
      set_series(table, scattering.series, k);
      if (open > 0) set_amplitude(table, scattering.s_matrix[k], entry / open, entry % open);
      if (length) set_estimate(table, "scattering_length", length->value, length->error, length->table_error);
      if (lengths) table.set_text("length_unit", units.length.name);
      table.set_text("converged", result.converged ? "true" : "false");
    }
  }
}

/// A row for each state, probe or energy of `result`, which `point` places in the sweep of `problem`.
void add_rows(CsvTable& table, const Problem& problem, const SweepPoint& point, const Result& result) {
  if (result.scattering) return add_scattering_rows(table, problem, point, result, *result.scattering);
  for (std::size_t k = 0; k < std::max<std::size_t>({result.states.size(), result.problem.probe.size(), 1}); ++k) {
    start_row(table, problem, point);
    if (!result.states.empty()) table.set_digits("index", std::to_string(result.states[k].index));
    if (!point.curves.empty()) table.set_digits("curve", std::to_string(point.curves[k]));
    result.states.empty() ? set_probe(table, result, k) : set_state(table, result, k);
    table.set_text("converged", result.converged ? "true" : "false");
  }
}

}  // namespace

void write_samples_csv(AtomicFile& file, const Result& result, const Samples& samples) {
  std::string line;
  for (const auto& name : result.coordinates) line += text_cell(name) + ',';
  if (!samples.weights.empty()) line += "weight,";
  for (std::size_t j = 0; j < samples.values.size() * samples.components; ++j) {
    const std::size_t k = j / samples.components, c = j % samples.components;
    const auto suffix = samples.components > 1 ? "_" + component_suffix(result, c) : "";
    const auto name = result.states.empty() ? field_names(result.problem)[c]
                                            : fmt::format("psi_{}{}", result.states[k].index, suffix);
    line += samples.real ? name + ',' : fmt::format("{0},{0}_imag,", name);
  }
  for (std::size_t i = 0;; ++i) {
    line.back() = '\n';
    file.write(std::exchange(line, {}));
    if (i == samples.coordinates.front().size()) return;
    for (const auto& coordinate : samples.coordinates) line += fmt::format("{},", coordinate[i]);
    if (!samples.weights.empty()) line += fmt::format("{},", samples.weights[i]);
    for (const auto& values : samples.values) {
      for (auto j = i; j < values.size(); j += samples.coordinates.front().size())
        line += samples.real ? fmt::format("{},", values[j].real())
                             : fmt::format("{},{},", values[j].real(), values[j].imag());
    }
  }
}

}  // namespace detail

std::string to_csv(const Result& result) {
  detail::CsvTable table;
  detail::add_rows(table, {}, {}, result);
  return table.text();
}

std::string to_csv(const Sweep& sweep) {
  detail::CsvTable table;
  for (const auto& point : sweep.points) {
    if (point.result) {
      detail::add_rows(table, sweep.problem, point, *point.result);
      continue;
    }
    detail::start_row(table, sweep.problem, point);
    table.set_text("converged", "false");
    table.set_text("failure", point.failure);
  }
  return table.text();
}

}  // namespace ketgrid
