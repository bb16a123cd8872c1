#include "solve/table_error.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formula/algebra.hpp"
#include "formula/complex_parts.hpp"
#include "formula/deltas.hpp"
#include "problem/components.hpp"
#include "problem/tables.hpp"
#include "solve/table_band.hpp"
#include "solve/task.hpp"

namespace ketgrid::detail {
namespace {

Complex eigenvalue_of(const State& state) { return {state.energy, state.energy_imag.value_or(0)}; }

/// The distance from a state to the nearest different level, or infinity.
double distance_to_neighbour(const Result& result, std::size_t position) {
  const State& state = result.states[position];
  for (std::size_t step = 1; step < result.states.size(); ++step) {
    double least = infinity;
    for (const auto other : {position - step, position + step}) {
      if (other >= result.states.size()) continue;
      const double distance = abs(eigenvalue_of(result.states[other]) - eigenvalue_of(state));
      if (distance > state.error + result.states[other].error) least = std::min(least, distance);
    }
    if (isfinite(least)) return least;
  }
  return infinity;
}

bool calls_table(const Formula& f, const External* table) {
  return f.contains(Op::external) &&
         (f.external() == table ||
          std::ranges::any_of(f.operands(), [&](const Formula& operand) { return calls_table(operand, table); }));
}

/// A larger coupling raises some levels and lowers others. By Gershgorin's circles, any change within the band lies
/// between plus and minus the sums of its sizes in each row, so those move the diagonal in its place.
void bound_couplings(const Model& model, const External* table, int side, Model& edge) {
  if (!model.components || !model.components->asymmetry.empty() || !model.components->bounded_below) return;
  const OperatorMatrix& given = model.components->hamiltonian;
  const auto couples = [&](const auto& entry) {
    return entry.first.first != entry.first.second && calls_table(potential_of(given, entry.first), table);
  };
  if (std::ranges::none_of(given, couples)) return;
  auto bounded = std::make_shared<Components>(*edge.components);
  std::map<int, Formula> changes;
  for (const auto& entry : given) {
    const auto place = entry.first;
    const Formula written = potential_of(given, place);
    if (!calls_table(written, table)) continue;
    const auto [real, imaginary] =
        complex_parts(without_deltas(potential_of(edge.components->hamiltonian, place) - written));
    for (auto& term : bounded->hamiltonian[place])
      term.coefficient = std::max(term.left, term.right) == no_derivative ? written : term.coefficient;
    changes[place.first] = changes[place.first] + Formula::apply(Op::sqrt, {square(real) + square(imaginary)});
  }
  for (const auto& [row, change] : changes)
    add_term(bounded->hamiltonian[{row, row}], {.coefficient = Formula::constant(side) * change});
  bounded->central.reset();
  bounded->in_geometry = nullptr;
  edge.components = std::move(bounded);
}

/// Resonances change their order by width, so each is set beside the nearest one at the edge.
void match_nearest(const Result& result, Result& edge) {
  if (edge.states.empty()) return;
  std::vector<State> nearest;
  for (const auto& state : result.states)
    nearest.push_back(std::ranges::min(
        edge.states, {}, [&](const State& other) { return abs(eigenvalue_of(other) - eigenvalue_of(state)); }));
  edge.states = std::move(nearest);
}

Result solve_at_edge(const Problem& problem, const Model& model, const std::string& table, int side,
                     const Control& control) {
  Model edge = model_at_edge(problem, model, table, side);
  if (!model.seeks_resonances) bound_couplings(model, model.tables.at(table).get(), side, edge);
  edge.observables.clear();
  edge.tolerance = std::max(edge.tolerance, 1e-11);
  control.explain("table " + table, "solving again with it at an edge of its uncertainty");
  try {
    return solve_task(edge, control);
  } catch (const IllPosedError&) {
    return {};
  }
}

}  // namespace

std::vector<std::string> add_table_errors(const Problem& problem, const Model& model, const Control& control,
                                          Result& result) {
  if (model.tables.empty()) return {};
  if (result.scattering || (model.seeks_resonances && model.axes.size() == 1))
    return add_wave_table_errors(problem, model, control, result);
  const std::size_t count = result.states.size();
  std::size_t certain = count, possible = count;
  for (auto& state : result.states) state.table_error = 0;
  try {
    for (const auto& entry : model.tables) {
      std::vector<double> shifts(count);
      double solution_shift = 0;
      for (const int side : {-1, 1}) {
        Result edge = solve_at_edge(problem, model, entry.first, side, control);
        if (model.seeks_resonances) match_nearest(result, edge);
        certain = std::min(certain, edge.states.size());
        possible = std::max(possible, edge.states.size());
        for (std::size_t k = 0; k < count; ++k) {
          const double shift =
              k < edge.states.size()
                  ? abs(eigenvalue_of(edge.states[k]) - eigenvalue_of(result.states[k])) + edge.states[k].error
                  : distance_to_neighbour(result, k);
          shifts[k] = std::max(shifts[k], shift);
        }
        for (std::size_t k = 0; k < result.values.size(); ++k) {
          solution_shift =
              std::max(solution_shift, k < edge.values.size() ? abs(edge.values[k] - result.values[k]) : infinity);
        }
      }
      for (std::size_t k = 0; k < count; ++k)
        result.states[k].table_error = result.states[k].table_error.value_or(0) + shifts[k];
      if (result.error) *result.error += solution_shift;
    }
  } catch (const Interrupted&) {
    for (auto& state : result.states) state.table_error = infinity;
    result.converged = false;
    return {"the solve was interrupted before the error from the table was known"};
  }
  for (auto& state : result.states) {
    if (state.width) state.width_table_error = 2 * state.table_error.value_or(0);
  }
  std::vector<std::string> warnings;
  if (certain < count) {
    warnings.push_back(fmt::format("the table leaves open whether {} {} {} bound: extend it",
                                   certain + 1 < count ? "the states from" : "state", result.states[certain].index,
                                   certain + 1 < count ? "on are" : "is"));
  }
  if (possible > count) warnings.emplace_back("the table leaves open whether there are more bound states: extend it");
  return warnings;
}

}  // namespace ketgrid::detail
