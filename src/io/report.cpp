#include "io/report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <set>

#include "formula/messages.hpp"
#include "io/heading.hpp"
#include "io/report_parts.hpp"
#include "io/scattering_report.hpp"
#include "io/text_table.hpp"
#include "io/widths.hpp"

namespace ketgrid::detail {
namespace {

constexpr std::size_t largest_shown_matrix = 10;
constexpr std::size_t most_weight_columns = 4;
constexpr int matrix_digits = 6;

std::string label_text(const std::string& name, double value) {
  return name.starts_with("parity") ? fmt::format("{:+}", value) : quantum_number_text(value);
}

/// A weight is the integral of a state, whose error is about the root of that of its energy.
std::string weight_text(double weight) { return fmt::format("{:.4f}", weight); }

/// "3: 0.8100, 4: 0.1200".
std::string largest_weights(const State& state, const std::vector<std::string>& names) {
  constexpr std::size_t most = 3;
  constexpr double least = 0.005;
  std::vector<std::size_t> order(names.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t c) { return state.weights[c]; });
  std::string text;
  for (std::size_t k = 0; k < most && state.weights[order[k]] >= least; ++k)
    text += fmt::format("{}{}: {}", k > 0 ? ", " : "", names[order[k]], weight_text(state.weights[order[k]]));
  return text;
}

std::vector<TextColumn> state_columns(const Result& result) {
  std::vector<TextColumn> columns;
  const auto add = [&](std::string title, const std::function<std::string(const State&)>& cell) {
    columns.push_back({std::move(title)});
    for (const auto& state : result.states) columns.back().cells.push_back(cell(state));
  };
  const auto any = [&](auto member) {
    return std::ranges::any_of(result.states, [&](const State& state) { return (state.*member).has_value(); });
  };
  const auto suffix = energy_suffix(result.problem);
  const bool resonances = result.problem.resonances.has_value();
  const std::string quantity = resonances ? "position" : result.problem.equation.empty() ? "energy" : "E";
  const bool complex = any(&State::energy_imag) && !resonances;

  add("state", [](const State& state) { return std::to_string(state.index); });
  add((complex ? "Re " : "") + quantity + suffix, [](const State& state) {
    return right_digits(state.energy, total_error(state), state.energy_text.empty() ? 16 : 33, state.energy_text);
  });
  if (complex) {
    add("Im " + quantity + suffix,
        [](const State& state) { return right_digits(state.energy_imag.value_or(0), total_error(state)); });
  }
  add("error", [](const State& state) { return error_text(state.error); });
  if (any(&State::table_error))
    add("table error", [](const State& state) { return error_text(state.table_error.value_or(0)); });
  if (resonances) {
    add("width" + suffix, [](const State& state) { return width_text(state); });
    add("error", [](const State& state) { return error_text(state.width_error.value_or(0)); });
    if (any(&State::width_table_error))
      add("table error", [](const State& state) { return error_text(state.width_table_error.value_or(0)); });
  }
  std::set<std::string> labels;
  for (const auto& state : result.states) {
    for (const auto& label : state.labels) labels.insert(label.first);
  }
  for (const auto& name : labels) {
    add(name,
        [&](const State& state) { return state.labels.contains(name) ? label_text(name, state.labels.at(name)) : ""; });
  }
  const auto names = component_names(result.problem, result.states.empty() ? 0 : result.states[0].weights.size());
  if (names.size() > most_weight_columns)
    add("largest weights", [&](const State& state) { return largest_weights(state, names); });
  for (std::size_t c = 0; c < names.size() && names.size() <= most_weight_columns; ++c)
    add("weight " + names[c], [c](const State& state) { return weight_text(state.weights[c]); });
  for (const auto& observable : result.observables) {
    add('<' + observable.name + '>', [&](const State& state) {
      const auto k = static_cast<std::size_t>(&state - result.states.data());
      return complex_text(observable.matrix[k][k], observable_error(result, observable, k, k), 16);
    });
  }
  return columns;
}

std::string matrix_text(const Result& result, const Observable& observable) {
  std::vector<TextColumn> columns{{fmt::format("<i|{}|j>", observable.name)}};
  for (std::size_t j = 0; j < result.states.size(); ++j) {
    columns[0].cells.push_back(std::to_string(result.states[j].index));
    columns.push_back({columns[0].cells.back()});
    for (std::size_t i = 0; i < result.states.size(); ++i) {
      const double error = observable_error(result, observable, i, j);
      columns.back().cells.push_back(complex_text(observable.matrix[i][j], error, matrix_digits));
    }
  }
  return aligned_columns(columns);
}

std::string probes_text(const Result& result, double error) {
  if (result.values.empty())
    return fmt::format("solved to within {}; give probe points to see values\n", error_text(error));
  std::vector<TextColumn> columns;
  for (const auto& name : result.coordinates) columns.push_back({name});
  const auto fields = field_names(result.problem);
  for (const auto& name : fields) columns.push_back({name});
  columns.push_back({"error"});
  const std::size_t probes = result.problem.probe.size();
  for (std::size_t k = 0; k < probes; ++k) {
    auto column = columns.begin();
    for (const double coordinate : result.problem.probe[k]) (column++)->cells.push_back(fmt::format("{}", coordinate));
    for (std::size_t c = 0; c < fields.size(); ++c)
      (column++)->cells.push_back(complex_text(result.values[c * probes + k], error, 16));
    column->cells.push_back(error_text(error));
  }
  return aligned_columns(columns);
}

}  // namespace

std::string to_text(const Result& result) {
  std::string text = describe_setting(result) + completeness_remark(result.problem, is_only_searched(result)) +
                     (result.converged ? "\n" : ", NOT CONVERGED\n") + describe_assumptions(result.problem);
  if (result.scattering) {
    ScatteringTables tables;
    tables.add(result.problem, *result.scattering);
    return text + tables.text();
  }
  if (result.error) return text + probes_text(result, *result.error);
  text += aligned_columns(state_columns(result));
  if (result.states.size() < 2 || result.states.size() > largest_shown_matrix) return text;
  for (const auto& observable : result.observables) text += '\n' + matrix_text(result, observable);
  return text;
}

}  // namespace ketgrid::detail
