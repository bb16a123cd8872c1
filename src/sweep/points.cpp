#include "sweep/points.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "formula/messages.hpp"
#include "ketgrid/errors.hpp"
#include "problem/limits.hpp"
#include "problem/model.hpp"

namespace ketgrid::detail {
namespace {

int whole_number(const std::string& name, double value) {
  if (value == std::round(value) && std::abs(value) <= max_quantum_number) return static_cast<int>(value);
  throw InputError(fmt::format("sweep.{}: {} is not a whole number", name, value));
}

void set_bloch_phase(Problem& problem, double phase) {
  const auto periodic = std::ranges::count_if(problem.axes, [](const Axis& a) { return a.boundary.phase.has_value(); });
  if (periodic > 1) {
    throw InputError("sweep.bloch: several axes are periodic; write boundary = { bloch = \"k\" } and sweep k");
  }
  for (auto& axis : problem.axes) {
    if (axis.boundary.phase) axis.boundary.phase = phase;
  }
  if (periodic == 1) return;
  for (const auto& axis : make_model(problem).axes) {
    if (!axis.phase) continue;
    const auto given = std::ranges::find(problem.axes, axis.name, &Axis::name);
    (given != problem.axes.end() ? *given : problem.axes.emplace_back(Axis{axis.name})).boundary =
        Boundary::bloch(phase);
    return;
  }
  throw InputError("sweep.bloch: no axis is periodic");
}

bool is_unused(const Model& model, const std::string& name) {
  return std::ranges::count(model.warnings, fmt::format("the parameter '{}' is not used", name)) > 0;
}

/// A name under `parameters` hides the key of that name.
bool is_parameter(const Problem& problem, const std::string& name) {
  constexpr std::array<std::string_view, 6> keys{"magnetic_field", "bloch", "kinetic", "mass", "l", "m"};
  return problem.parameters.contains(name) || std::ranges::count(keys, name) == 0;
}

void set_key(Problem& problem, const std::string& name, double value) {
  if (name == "magnetic_field") problem.magnetic_field = value;
  if (name == "kinetic") problem.kinetic = value;
  if (name == "mass") problem.mass = value;
  if (name == "l" && !problem.channel_l.empty())
    throw InputError("sweep.l: l is a list; sweep a parameter in the centrifugal terms of the matrix instead");
  if (name == "l") problem.l = whole_number(name, value);
  if (name == "m") problem.m = whole_number(name, value);
  if (name == "bloch") set_bloch_phase(problem, value);
}

void check_sweep_values(const Problem& problem) {
  std::set<std::string> names;
  for (const auto& [name, values] : problem.sweep) {
    if (!names.insert(name).second) throw InputError(fmt::format("sweep.{} is given twice", printable(name)));
    for (const double value : values) {
      if (!std::isfinite(value))
        throw InputError(fmt::format("sweep.{}: {} is not a finite number", printable(name), value));
      if ((name == "l" || name == "m") && !is_parameter(problem, name)) whole_number(name, value);
    }
  }
}

}  // namespace

std::size_t count_sweep_points(const Problem& problem) {
  if (problem.sweep.empty()) throw InputError("the problem has nothing to sweep");
  double count = 1;
  for (const auto& [name, values] : problem.sweep) {
    if (values.empty()) throw InputError(fmt::format("sweep.{} has no values", printable(name)));
    count *= static_cast<double>(values.size());
  }
  // Every point keeps its numbers at every energy, some hundred bytes each.
  constexpr double most_values = 1e7;
  if (count * static_cast<double>(problem.energies.size()) > most_values) {
    throw ResourceError(fmt::format("the sweep has {} points of {} energies, and the limit is {} in all", count,
                                    problem.energies.size(), most_values));
  }
  if (count <= max_sweep_steps) return static_cast<std::size_t>(count);
  throw ResourceError(fmt::format("the sweep has {} points, and the limit is {}", count, max_sweep_steps));
}

std::map<std::string, double> sweep_values_at(const Problem& problem, std::size_t position) {
  std::map<std::string, double> values;
  for (auto line = problem.sweep.rbegin(); line != problem.sweep.rend(); ++line) {
    values[line->first] = line->second[position % line->second.size()];
    position /= line->second.size();
  }
  return values;
}

Problem sweep_problem_at(const Problem& problem, std::size_t position) {
  const auto values = sweep_values_at(problem, position);
  auto point = problem;
  point.sweep = {};
  for (const auto& [name, value] : values) {
    if (is_parameter(problem, name)) point.parameters.insert_or_assign(name, value);
  }
  for (const auto& [name, value] : values) {
    if (!is_parameter(problem, name)) set_key(point, name, value);
  }
  return point;
}

void check_sweep(const Problem& problem) {
  const auto count = count_sweep_points(problem);
  check_sweep_values(problem);
  // A mistake in the text shows at every point, whereas a bad value spoils only some.
  constexpr std::size_t trials = 64;
  for (std::size_t trial = 0;; ++trial) {
    Model model;
    try {
      model = make_model(sweep_problem_at(problem, (count - 1) * trial / trials));
    } catch (const InputError&) {
      if (trial == trials) throw;
      continue;
    }
    for (const auto& line : problem.sweep) {
      if (is_unused(model, line.first)) throw InputError(fmt::format("sweep.{0}: no formula uses {0}", line.first));
    }
    return;
  }
}

}  // namespace ketgrid::detail
