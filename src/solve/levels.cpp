#include "solve/levels.hpp"

#include <algorithm>
#include <ios>
#include <utility>

#include "solve/method.hpp"
#include "solve/task.hpp"

namespace ketgrid::detail {
namespace {

Estimate estimate_levels(const Model& model, const Control& control) {
  if (std::ranges::none_of(model.axes, [](const ModelAxis& axis) { return axis.points.has_value(); })) {
    return estimate_by_best_method(model, control);
  }
  control.explain("points", "the fixed grid comes first, and then a refined one to measure its error");
  auto fixed = solve_at_fixed_points(model, control);
  Model free = model;
  for (auto& axis : free.axes) axis.points.reset();
  // The reference's own error should use little of the tolerance.
  free.tolerance = std::max(model.tolerance / 10, std::min(model.tolerance, 1e-12));
  return estimate_against(std::move(fixed), estimate_levels(free, control), model.tolerance);
}

State to_state(Level level, std::int64_t index, double error, bool quad) {
  State state{.index = index, .energy = to_double(level.value), .energy_imag = level.imaginary};
  if (quad) state.energy_text = level.value.str(34, std::ios_base::scientific);
  state.error = error;
  state.labels = std::move(level.labels);
  state.weights = std::move(level.weights);
  return state;
}

}  // namespace

Result solve_levels(const Model& model, const Control& control) {
  auto [approximation, evidence, failure] = estimate_levels(model, control);
  Result result = outline_result(model, approximation.unknowns, approximation.warnings, failure);
  result.wavefunctions = std::move(approximation.wavefunctions);

  if (!approximation.solution_scale) {
    result.completeness = approximation.checked ? Completeness::checked : Completeness::searched;
    result.states.reserve(approximation.levels.size());
  }
  for (std::size_t k = 0; k < approximation.levels.size(); ++k) {
    auto& level = approximation.levels[k];
    if (!approximation.solution_scale) {
      if (model.descending) level.value = 0 - level.value;
      if (model.descending && level.imaginary) level.imaginary = 0 - *level.imaginary;
      const auto index = model.first + static_cast<std::int64_t>(k);
      result.states.push_back(to_state(std::move(level), index, evidence[k].error, approximation.quad));
      continue;
    }
    result.error = std::max(result.error.value_or(0), evidence[k].error);
    if (k < model.probe.size() * model.scope.fields.size())
      result.values.emplace_back(to_double(level.value), level.imaginary.value_or(0));
  }
  return result;
}

}  // namespace ketgrid::detail
