#include "sweep/curves.hpp"

#include <algorithm>
#include <numeric>
#include <optional>
#include <span>

#include "core/threads.hpp"
#include "equation/equation.hpp"
#include "problem/components.hpp"
#include "problem/hamiltonian.hpp"
#include "states/samples.hpp"
#include "states/state_function.hpp"

namespace ketgrid::detail {
namespace {

/// For each state of a point, the state of its neighbour that it continues.
using Links = std::vector<std::optional<std::size_t>>;

bool has_states(const SweepPoint& point) { return point.result && !point.result->states.empty(); }

/// A step back in the parameter with most values, along which the curves are drawn, or else in the next.
std::optional<std::size_t> solved_neighbour(const Sweep& sweep, std::size_t position) {
  struct Direction {
    std::size_t count, stride;
  };
  std::vector<Direction> directions;
  auto stride = sweep.points.size();
  for (const auto& [name, values] : sweep.problem.sweep) directions.push_back({values.size(), stride /= values.size()});
  std::ranges::stable_sort(directions, std::greater(), &Direction::count);
  for (const auto& direction : directions) {
    for (std::size_t back = 1; back <= position / direction.stride % direction.count; ++back) {
      if (has_states(sweep.points[position - back * direction.stride])) return position - back * direction.stride;
    }
  }
  while (position-- > 0) {
    if (has_states(sweep.points[position])) return position;
  }
  return {};
}

double distance_between(const State& a, const State& b) {
  return std::hypot(a.energy - b.energy, a.energy_imag.value_or(0) - b.energy_imag.value_or(0));
}

std::size_t degeneracies(const SweepPoint& point) {
  const auto& states = point.result->states;
  std::size_t count = 0;
  for (std::size_t k = 1; k < states.size(); ++k) {
    const auto& [a, b] = std::tie(states[k - 1], states[k]);
    count += distance_between(a, b) <= 2 * (a.error + b.error);
  }
  return count;
}

/// At a point of higher symmetry, degenerate states mix in an arbitrary way, so curves are carried across it.
std::optional<std::size_t> predecessor(const Sweep& sweep, std::size_t position) {
  const auto neighbour = solved_neighbour(sweep, position);
  const auto beyond = neighbour ? solved_neighbour(sweep, *neighbour) : std::nullopt;
  if (!beyond) return neighbour;
  const auto& points = sweep.points;
  const bool symmetric =
      degeneracies(points[*neighbour]) > std::max(degeneracies(points[position]), degeneracies(points[*beyond]));
  return symmetric ? beyond : neighbour;
}

/// A label that only one of the states has tells nothing: the symmetry may hold at one point alone.
bool labels_agree(const State& a, const State& b) {
  return std::ranges::all_of(a.labels, [&](const auto& label) {
    const auto other = b.labels.find(label.first);
    return other == b.labels.end() || other->second == label.second;
  });
}

/// By Sturm's theorem, on an interval with a condition at each end.
bool levels_never_cross(const Model& model) {
  if (component_count(model) > 1) return false;
  if (!model.equation.empty()) return equation_setting(model).sturmian;
  return model.axes.size() == 1 && !model.axes.front().phase && is_hermitian(model);
}

/// The same holds among the states of equal l and m, if these leave one coordinate.
bool labels_leave_one_coordinate(const Result& from, const Result& to) {
  const auto fixes_angle = [&](const char* label) {
    const auto has = [&](const State& state) { return state.labels.contains(label); };
    return std::ranges::all_of(from.states, has) && std::ranges::all_of(to.states, has);
  };
  const auto coordinates = to.coordinates.size();
  return to.problem.first == 0 && to.states[0].weights.empty() && fixes_angle("m") &&
         (coordinates == 2 || (coordinates == 3 && fixes_angle("l")));
}

Links link_by_order(const Result& from, const Result& to) {
  Links links(to.states.size());
  for (std::size_t k = 0; k < std::min(links.size(), from.states.size()); ++k) links[k] = k;
  return links;
}

/// `weights` holds |⟨from_i|to_j⟩|², column-major. The best pairs are taken first.
Links link_by_weight(const Result& from, const Result& to, const std::vector<double>& weights) {
  const auto rows = from.states.size();
  Links links(to.states.size());
  std::vector<bool> taken(rows);
  const auto link = [&](std::size_t i, std::size_t j) {
    if (taken[i] || links[j] || !labels_agree(from.states[i], to.states[j])) return;
    taken[i] = true;
    links[j] = i;
  };
  // A state that has just come in from above has next to nothing in common with one that has just left.
  constexpr double least_weight = 0.01;
  std::vector<std::size_t> pairs;
  for (std::size_t k = 0; k < weights.size(); ++k) {
    if (weights[k] > least_weight) pairs.push_back(k);
  }
  std::ranges::stable_sort(pairs, std::greater(), [&](std::size_t k) { return weights[k]; });
  for (const auto k : pairs) link(k % rows, k / rows);
  return links;
}

/// Empty if that would be too much work.
std::vector<Complex> overlaps_between(const StateSet& bras, const StateSet& kets, const Control& control) {
  std::vector<Complex> matrix(bras.count() * kets.count());
  if (bras.components != kets.components) return {};
  if (bras.frame.same_as(kets.frame)) {
    for (std::size_t c = 0; c < kets.components; ++c)
      std::ranges::transform(matrix,
                             overlaps(kets.frame.model().geometry, bras.component(c), kets.component(c), control),
                             matrix.begin(), std::plus());
    return matrix;
  }
  // The solver has changed its coordinates, so the bras are evaluated point by point on the grid of the kets.
  constexpr double most_products = 2e10;
  const auto cubature = compact_cubature(kets, 1);
  const auto& first = bras.states.front().coefficients;
  const double terms = bras.states.front().factors[0]->contracted > 0 ? first.values.size() : first.values.size() / 10;
  if (point_count(cubature) * terms * std::ssize(bras.states) > most_products) return {};
  const auto samples = sample_on(kets, cubature, control);
  for (std::size_t i = 0; i < bras.states.size(); ++i) {
    const auto bra = StateFunction(bras.frame, bras.states[i]).at(as_spans(samples.coordinates));
    for (std::size_t j = 0; j < kets.count(); ++j) {
      const Complex* ket = &samples.values[j][i / bras.count() * bra.size()];
      for (std::size_t p = 0; p < bra.size(); ++p)
        matrix[i % bras.count() + bras.count() * j] += samples.weights[p] * std::conj(bra[p]) * ket[p];
    }
  }
  return matrix;
}

std::vector<double> overlap_weights(const Model& model, const Result& from, const Result& to, const Control& control) {
  std::vector<double> weights;
  try {
    const auto bras = standard_states(make_model(from.problem), from, Phases::any, control);
    const auto kets = standard_states(model, to, Phases::any, control);
    for (const auto overlap : overlaps_between(bras, kets, control)) weights.push_back(std::norm(overlap));
  } catch (const ResourceError&) {
    return {};
  }
  return weights;
}

/// Resonances are ranked by width or distance, so they change places, and their states are not orthogonal. Two
/// continue each other if each is the other's best match, by overlap or else by distance in the complex plane.
Links link_resonances(const Model& model, const Result& from, const Result& to, const Control& control) {
  // Below this, two states differ more than they agree: one has left the list, and another has entered it.
  constexpr double least_weight = 0.25;
  const auto rows = from.states.size(), columns = to.states.size();
  auto weights =
      from.wavefunctions && to.wavefunctions ? overlap_weights(model, from, to, control) : std::vector<double>();
  const bool overlapping = !weights.empty();
  weights.resize(rows * columns);
  for (std::size_t k = 0; k < weights.size(); ++k) {
    const auto& [a, b] = std::tie(from.states[k % rows], to.states[k / rows]);
    if (!overlapping) weights[k] = -distance_between(a, b);
    if (!labels_agree(a, b) || (overlapping && !(weights[k] > least_weight))) weights[k] = -infinity;
  }
  Links links(columns);
  for (std::size_t j = 0; j < columns; ++j) {
    const auto column = std::span(weights).subspan(j * rows, rows);
    const std::size_t i = std::ranges::max_element(column) - column.begin();
    std::size_t best = 0;
    for (std::size_t other = 0; other < columns; ++other)
      best = weights[i + other * rows] > weights[i + best * rows] ? other : best;
    if (best == j && column[i] > -infinity) links[j] = i;
  }
  return links;
}

Links link_states(const Result& from, const Result& to, const Control& control) {
  const auto model = make_model(to.problem);
  if (to.problem.resonances) return link_resonances(model, from, to, control);
  if (levels_never_cross(model)) return link_by_order(from, to);
  auto weights =
      labels_leave_one_coordinate(from, to) ? std::vector<double>() : overlap_weights(model, from, to, control);
  weights.resize(from.states.size() * to.states.size());
  // Without overlaps, or after a step so long that they say nothing, levels of equal labels stay in order.
  const auto shared = static_cast<double>(std::min(from.states.size(), to.states.size()));
  if (!(std::reduce(weights.begin(), weights.end()) > shared / 4)) std::ranges::fill(weights, 1);
  return link_by_weight(from, to, weights);
}

}  // namespace

void trace_curves(Sweep& sweep, const Options& options) {
  // The points that an interrupted sweep has finished still get their curves.
  const Options uninterrupted{.max_memory = options.max_memory};
  const Control control(uninterrupted);
  auto& points = sweep.points;
  std::vector<std::size_t> neighbours(points.size());
  std::vector<Links> links(points.size());
  parallel_for(std::ssize(points), [&](std::ptrdiff_t p) {
    if (!has_states(points[p])) return;
    const auto neighbour = predecessor(sweep, p);
    neighbours[p] = neighbour.value_or(0);
    links[p] = neighbour ? link_states(*points[*neighbour].result, *points[p].result, control)
                         : Links(points[p].result->states.size());
  });
  std::size_t count = 0;
  for (std::size_t p = 0; p < points.size(); ++p) {
    points[p].curves.clear();
    for (const auto& link : links[p]) points[p].curves.push_back(link ? points[neighbours[p]].curves[*link] : count++);
  }
}

}  // namespace ketgrid::detail
