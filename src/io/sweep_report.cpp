#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "io/heading.hpp"
#include "io/report.hpp"
#include "io/report_parts.hpp"
#include "io/scattering_report.hpp"
#include "io/widths.hpp"

namespace ketgrid::detail {
namespace {

constexpr int sweep_digits = 10;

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
      error = std::max({error, total_error(state), state.width_error.value_or(0)});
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
