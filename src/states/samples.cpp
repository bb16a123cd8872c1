#include "states/samples.hpp"

#include <algorithm>

#include "core/threads.hpp"
#include "formula/evaluator.hpp"
#include "states/adaptive.hpp"
#include "states/state_function.hpp"

namespace ketgrid::detail {
namespace {

/// Gauss's rule on the elements, and equal steps around a period.
Cubature exact_cubature(const StateSet& set) {
  constexpr double weight_accuracy = 1e-14;  // Relative: an equation's weight is integrated nearly to rounding.
  const auto& model = set.frame.model();
  Cubature cubature;
  for (std::size_t axis = 0; axis < model.axes.size(); ++axis) {
    const auto factors = factors_on(set.states, axis);
    const auto* elements = std::get_if<Elements>(&factors.front()->family);
    if (elements == nullptr && factors.front()->contracted == 0) {
      cubature.rules.push_back(compact_rule(model, set.states, axis, 0));
      continue;
    }
    const auto panels = plan_axis(model, set.states, axis, set.frame.weight(), weight_accuracy).panels;
    cubature.rules.push_back(panel_rule(model.geometry, axis, panels));
  }
  return cubature;
}

}  // namespace

double point_count(const Cubature& cubature) {
  double points = 1;
  for (const auto& rule : cubature.rules) points *= static_cast<double>(rule.nodes.size());
  return points;
}

Cubature compact_cubature(const StateSet& set, int level) {
  const auto& model = set.frame.model();
  Cubature cubature;
  for (std::size_t axis = 0; axis < model.axes.size(); ++axis) {
    cubature.rules.push_back(compact_rule(model, set.states, axis, level));
  }
  return cubature;
}

std::vector<double> densities(const Samples& samples, std::size_t state) {
  const auto& values = samples.values[state];
  std::vector<double> sums(values.size() / samples.components);
  for (std::size_t i = 0; i < values.size(); ++i) sums[i % sums.size()] += std::norm(values[i]);
  return sums;
}

Samples sample_on(const StateSet& set, const Cubature& cubature, const Control& control) {
  // Two doubles a point for each state and coordinate, and for the weights and working values.
  const auto columns = 2 * (set.states.size() + cubature.rules.size() + 2);
  control.require_memory(point_count(cubature) * columns * sizeof(double), "the states on the solver's grid");
  Samples samples{.weights = {1}};
  std::vector<std::vector<double>> nodes;
  for (const auto& rule : cubature.rules) {
    nodes.push_back(rule.nodes);
    samples.shape.push_back(rule.nodes.size());
    for (const auto before = std::exchange(samples.weights, {}); const auto weight : rule.weights) {
      for (const double product : before) samples.weights.push_back(product * weight.real());
    }
  }
  const auto own = grid_coordinates(nodes);
  for (const auto& formula : set.frame.problem_coordinates()) {
    samples.coordinates.push_back(Evaluator<double>(formula).at(own));
  }
  for (std::size_t p = 0; const double weight : Evaluator<double>(set.frame.weight()).at(own)) {
    samples.weights[p++] *= weight;
  }
  samples.values.resize(set.count());
  samples.components = set.components;
  parallel_for(std::ssize(samples.values), [&](std::ptrdiff_t k) {
    for (std::size_t c = 0; c < set.components; ++c) {
      auto values = StateFunction(set.frame, set.component(c)[k]).on_frame_grid(nodes);
      if (c > 0) samples.values[k].insert(samples.values[k].end(), values.begin(), values.end());
      if (c == 0) samples.values[k] = std::move(values);
    }
  });
  samples.real = std::ranges::all_of(set.states, &StandardState::real);
  return samples;
}

Samples sample_on_solver_grid(const StateSet& set, const Control& control) {
  // The exact grid is taken at once with few points, and up to the most if no compact one does as well with fewer.
  constexpr double few_points = 1e5, most_points = 2e6;
  constexpr int most_levels = 24;
  const auto whole = exact_cubature(set);
  if (point_count(whole) <= few_points) return sample_on(set, whole, control);

  const double tolerance = set.frame.model().tolerance;
  const auto exact = integrate(set.states, set.states, whole, control);
  Cubature cubature;
  double error = infinity;
  for (int level = 0; level < most_levels && error > tolerance; ++level) {
    auto compact = compact_cubature(set, level);
    if (level > 0 && point_count(compact) > std::min(most_points, point_count(whole))) break;
    cubature = std::move(compact);
    const auto sums = integrate(set.states, set.states, cubature, control);
    error = 0;
    for (std::size_t k = 0; k < sums.size(); ++k) error = std::max(error, abs(sums[k] - exact[k]));
  }
  const bool no_gain = error > tolerance || point_count(cubature) >= point_count(whole);
  if (no_gain && point_count(whole) <= most_points) return sample_on(set, whole, control);
  auto samples = sample_on(set, cubature, control);
  samples.error = error;
  return samples;
}

}  // namespace ketgrid::detail
