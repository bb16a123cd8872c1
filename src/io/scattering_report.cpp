#include "io/scattering_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

#include "io/heading.hpp"
#include "io/series.hpp"
#include "problem/components.hpp"
#include "problem/model.hpp"
#include "problem/units.hpp"

namespace ketgrid::detail {
namespace {

using TextColumns = std::vector<TextColumn>;

std::string quantity_title(const Problem& problem, const std::string& name) {
  const int power = length_power(problem, name);
  std::string unit = name == "phase_shift" ? " (rad)" : "";
  if (power > 0)
    unit = fmt::format(" ({}{})", UnitSystem(problem.units).length.name, power > 1 ? fmt::format("^{}", power) : "");
  return series_words(name) + unit;
}

void add_series(const Problem& problem, const Series& series, TextColumns& columns) {
  std::ranges::move(series_columns(series, quantity_title(problem, series.name)), std::back_inserter(columns));
}

/// With all its digits, on which a narrow resonance may depend.
std::string exact_text(double energy) { return fmt::format("{}", energy + 0.0); }

TextColumns by_energy(const Problem& problem, const Scattering& scattering) {
  if (scattering.series.empty()) return {};
  TextColumns columns{{"energy" + energy_suffix(problem)}};
  for (const double energy : scattering.energies) columns[0].cells.push_back(exact_text(energy));
  for (const auto& series : scattering.series) add_series(problem, series, columns);
  return columns;
}

TextColumns channel_list(const Problem& problem, const Scattering& scattering) {
  const auto& channels = scattering.channels;
  if (scattering.s_matrix.empty() || channels.size() < 2) return {};
  const auto spins =
      problem.spin ? component_names(problem, component_count(make_model(problem))) : std::vector<std::string>();
  TextColumns columns{
      {"channel"}, {spins.empty() ? "component" : "Sz"}, {"threshold" + energy_suffix(problem)}, {"side"}};
  for (const auto& channel : channels) {
    columns[0].cells.push_back(std::to_string(columns[0].cells.size() + 1));
    columns[1].cells.push_back(spins.empty() ? std::to_string(channel.component + 1) : spins.at(channel.component));
    columns[2].cells.push_back(fmt::format("{:.10g}", channel.threshold + 0.0));
    columns[3].cells.emplace_back(channel.side < 0 ? "left" : "right");
  }
  if (std::ranges::none_of(channels, [](const Channel& channel) { return channel.side < 0; })) columns.pop_back();
  return columns;
}

/// One row: where a wave goes that comes in by the open channel at position `incoming`.
TextColumns probability_row(const SMatrix& matrix, std::size_t incoming, std::size_t channels) {
  const double total = matrix.error + matrix.table_error.value_or(0);
  TextColumns row;
  if (channels > 1) {
    row.push_back({"from", {std::to_string(matrix.open[incoming] + 1)}});
  } else {
    row.push_back({"Re S", {right_digits(matrix.entries[0][0].real(), total)}});
    row.push_back({"Im S", {right_digits(matrix.entries[0][0].imag(), total)}});
  }
  double error = channels > 1 ? 0 : matrix.error, table_error = channels > 1 ? 0 : total - matrix.error;
  const auto first = row.size();
  for (std::size_t c = 0; c < channels; ++c)
    row.push_back({channels > 1 ? fmt::format("|S|^2 to {}", c + 1) : "|S|^2", {"-"}});
  for (std::size_t outgoing = 0; outgoing < matrix.open.size(); ++outgoing) {
    const auto s = matrix.entries[outgoing][incoming];
    row[first + matrix.open[outgoing]].cells[0] = small_digits(std::norm(s), probability_error(s, total));
    error = std::max(probability_error(s, matrix.error), error);
    table_error = std::max(probability_error(s, matrix.table_error.value_or(0)), table_error);
  }
  row.push_back({"error", {error_text(error)}});
  if (matrix.table_error) row.push_back({"table error", {error_text(table_error)}});
  return row;
}

TextColumns probability_table(const Problem& problem, const Scattering& scattering) {
  const auto title = "energy" + energy_suffix(problem);
  TextColumns table;
  for (std::size_t k = 0; k < scattering.s_matrix.size(); ++k) {
    for (std::size_t incoming = 0; incoming < scattering.s_matrix[k].open.size(); ++incoming) {
      auto row = probability_row(scattering.s_matrix[k], incoming, scattering.channels.size());
      row.insert(row.begin(), {title, {exact_text(scattering.energies[k])}});
      append_rows(table, row);
    }
  }
  return table;
}

TextColumns length_row(const Problem& problem, const std::optional<ScatteringLength>& length) {
  if (!length) return {};
  Series series{"scattering_length", {length->value}, {length->error}};
  if (length->table_error) series.table_errors = {*length->table_error};
  TextColumns columns;
  add_series(problem, series, columns);
  return columns;
}

}  // namespace

double probability_error(std::complex<double> s, double error) { return error * (2 * std::abs(s) + error); }

void ScatteringTables::add(const Problem& problem, const Scattering& scattering, const TextColumns& place) {
  const auto append = [&](TextColumns& table, TextColumns rows) {
    if (rows.empty()) return;
    for (auto column = place.rbegin(); column != place.rend(); ++column)
      rows.insert(rows.begin(), {column->title, {rows.back().cells.size(), column->cells.front()}, "place"});
    append_rows(table, rows);
  };
  append(series_, by_energy(problem, scattering));
  append(channels_, channel_list(problem, scattering));
  append(probabilities_, probability_table(problem, scattering));
  append(lengths_, length_row(problem, scattering.scattering_length));
}

std::string ScatteringTables::text() const {
  std::string text;
  for (const auto* table : {&series_, &channels_, &probabilities_, &lengths_}) {
    if (!table->empty()) text += (text.empty() ? "" : "\n") + aligned_columns(*table);
  }
  return text;
}

}  // namespace ketgrid::detail
