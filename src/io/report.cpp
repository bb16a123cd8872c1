#include "io/report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <map>
#include <numeric>
#include <set>

#include "formula/messages.hpp"
#include "io/heading.hpp"
#include "io/scattering_report.hpp"
#include "io/text_table.hpp"
#include "io/widths.hpp"

namespace ketgrid::detail {
namespace {

constexpr std::size_t largest_shown_matrix = 10;
constexpr std::size_t most_weight_columns = 4;
constexpr int matrix_digits = 6;
constexpr int sweep_digits = 10;

double total_error(const State& state) { return state.error + state.table_error.value_or(0); }

bool is_only_searched(const Result& result) { return result.completeness == Completeness::searched; }

const char* completeness_remark(const Problem& problem, bool only_searched) {
  if (problem.resonances) return only_searched ? ", resonances only searched for" : ", resonances counted";
  return only_searched ? ", completeness only searched" : "";
}

std::string label_text(const std::string& name, double value) {
  return name.starts_with("parity") ? fmt::format("{:+}", value) : quantum_number_text(value);
}

std::string complex_text(Complex value, double error, int max_digits) {
  if (!(abs(value.imag()) > error)) return right_digits(value.real(), error, max_digits);
  auto imaginary = right_digits(value.imag(), error, max_digits) + 'i';
  if (abs(value.real()) <= error) return imaginary;
  return right_digits(value.real(), error, max_digits) + (imaginary.starts_with('-') ? "" : "+") + imaginary;
}

/// A table's uncertainty reaches the states about as it reaches the levels: in proportion to their distance.
double observable_error(const Result& result, const Observable& observable, std::size_t row, std::size_t column) {
  double share = 0;
  for (const auto k : {row, column}) {
    const State& state = result.states[k];
    if (!state.table_error) continue;
    double gap = result.states.size() == 1 ? abs(state.energy) : infinity;
    for (const auto& other : result.states) {
      if (const double distance = abs(other.energy - state.energy); distance > total_error(state))
        gap = std::min(gap, distance);
    }
    share = std::max(share, *state.table_error / gap);
  }
  double size = 0;
  for (const auto& entry : observable.matrix[row]) size = std::max(size, abs(entry));
  return observable.error + (share > 0 ? share * size : 0);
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

std::string point_name(const Sweep& sweep, const SweepPoint& point) {
  std::string text;
  for (const auto& [name, values] : sweep.problem.sweep) {
    text += fmt::format("{}{} = {:.{}g}", text.empty() ? "" : ", ", name, point.parameters.at(name), sweep_digits);
  }
  return text;
}

std::string parameter_text(double value) { return fmt::format("{:.{}g}", value, sweep_digits); }

/// The points without a result are left to the heading and the warnings.
std::string scattering_sweep_text(const Sweep& sweep) {
  ScatteringTables tables;
  for (const auto& point : sweep.points) {
    if (!point.result || !point.result->scattering) continue;
    std::vector<TextColumn> place;
    for (const auto& line : sweep.problem.sweep)
      place.push_back({line.first, {parameter_text(point.parameters.at(line.first))}});
    tables.add(point.result->problem, *point.result->scattering, place);
  }
  return tables.text();
}

/// A row for each point and a column for each level curve; a cell that has no value holds "-".
class SweepTable {
 public:
  explicit SweepTable(const Sweep& sweep) : sweep_(sweep) {
    for (row_ = 0; row_ < sweep.points.size(); ++row_) {
      const auto& point = sweep.points[row_];
      for (std::size_t k = 0; k < sweep.problem.sweep.size(); ++k) {
        const auto& name = sweep.problem.sweep[k].first;
        put({0, k}, name, parameter_text(point.parameters.at(name)));
      }
      if (point.result) add_result(*point.result, point.curves);
    }
  }

  [[nodiscard]] std::string text() const {
    std::vector<TextColumn> columns;
    for (const auto& entry : columns_) columns.push_back(entry.second);
    return aligned_columns(columns);
  }

 private:
  using Order = std::pair<std::size_t, std::size_t>;  ///< Group of columns, and place in it.

  void put(Order order, const std::string& title, std::string cell) {
    auto& column = columns_[order];
    column.title = title;
    column.cells.resize(sweep_.points.size(), "-");
    column.cells[row_] = std::move(cell);
  }

  void add_result(const Result& result, const std::vector<std::size_t>& curves) {
    double error = result.error.value_or(0);
    for (std::size_t k = 0; k < result.states.size(); ++k) {
      const State& state = result.states[k];
      const auto curve = k < curves.size() ? curves[k] : k;
      const Complex energy(state.energy, state.width ? 0 : state.energy_imag.value_or(0));
      put({1, 2 * curve}, fmt::format("E{}", curve), complex_text(energy, total_error(state), sweep_digits));
      if (state.width) put({1, 2 * curve + 1}, fmt::format("width{}", curve), width_text(state, sweep_digits));
      error = std::max(error, total_error(state));
      std::size_t group = 3;
      for (const auto& observable : result.observables) {
        put({group++, curve}, fmt::format("<{}>{}", observable.name, curve),
            complex_text(observable.matrix[k][k], observable_error(result, observable, k, k), sweep_digits));
      }
    }
    for (std::size_t k = 0; k < result.values.size(); ++k) {
      put({1, k},
          fmt::format("{}{}", field_names(result.problem)[k / result.problem.probe.size()],
                      k % result.problem.probe.size()),
          complex_text(result.values[k], error, sweep_digits));
    }
    put({2, 0}, "error", error_text(error));
  }

  const Sweep& sweep_;
  std::size_t row_ = 0;
  std::map<Order, TextColumn> columns_;
};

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

std::string to_text(const Sweep& sweep) {
  const auto solved =
      std::ranges::find_if(sweep.points, [](const SweepPoint& point) { return point.result.has_value(); });
  const auto missed = std::ranges::count_if(
      sweep.points, [](const SweepPoint& point) { return !point.result || !point.result->converged; });
  const Result* first = solved != sweep.points.end() && solved->result ? &*solved->result : nullptr;
  std::string text = first != nullptr ? describe_setting(*first) : "sweep";
  const auto searched = [](const SweepPoint& point) { return point.result && is_only_searched(*point.result); };
  if (first != nullptr) text += completeness_remark(sweep.problem, std::ranges::any_of(sweep.points, searched));
  if (missed > 0) text += fmt::format(", {} of {} points NOT CONVERGED", missed, sweep.points.size());
  return text + '\n' + (first != nullptr ? describe_assumptions(first->problem) : "") +
         (sweep.problem.energies.empty() ? SweepTable(sweep).text() : scattering_sweep_text(sweep));
}

std::vector<std::string> sweep_warnings(const Sweep& sweep) {
  struct Occurrence {
    const SweepPoint* first = nullptr;
    std::size_t count = 0;
  };
  std::vector<std::string> messages;
  std::map<std::string, Occurrence> seen;
  for (const auto& point : sweep.points) {
    for (const auto& message : point.result ? point.result->warnings : std::vector{point.failure}) {
      if (seen.try_emplace(message, Occurrence{&point}).first->second.count++ == 0) messages.push_back(message);
    }
  }
  for (auto& message : messages) {
    const auto [first, count] = seen.at(message);
    if (count == sweep.points.size()) continue;
    const auto others = count > 1 ? fmt::format(" and {} more point{}", count - 1, count > 2 ? "s" : "") : "";
    message = fmt::format("at {}{}: {}", point_name(sweep, *first), others, message);
  }
  return messages;
}

}  // namespace ketgrid::detail
