#include "solve/method.hpp"

#include <algorithm>
#include <exception>
#include <utility>

#include "equation/equation.hpp"
#include "levels/nearest.hpp"
#include "levels/potential.hpp"
#include "problem/components.hpp"
#include "problem/hamiltonian.hpp"
#include "survey/lower_model.hpp"

namespace ketgrid::detail {
namespace {

/// The problem for the solvers of `levels`, if they can take it.
std::optional<Model> hamiltonian_of(const Model& model) {
  if (!model.equation.empty()) return as_hamiltonian(model);
  if (model.components && !model.components->bounded_below) return {};
  const bool needs_equation = model.axes.size() == 1 || (model.near && model.geometry == Geometry::cartesian);
  return is_hermitian(model) || !needs_equation ? std::optional(model) : std::nullopt;
}

/// The solvers of `equation` assume no lower bound and no threshold, and so reach levels that a survey cannot vouch
/// for.
bool has_general_solver(const Model& model, const Model& hamiltonian) {
  if (space::is_plain(hamiltonian) || model.geometry != Geometry::cartesian) return false;
  return !model.equation.empty() || !is_hermitian(model);
}

Estimate estimate_equation(const Model& model, const Control& control) {
  return refine_to_tolerance(*discretise_equation(model, control), model.tolerance, control);
}

Estimate estimate_hamiltonian(const Model& model, const Model& hamiltonian, const Control& control) {
  if (!model.equation.empty()) control.explain("equation", "that of a Hamiltonian");
  Estimate estimate = model.near ? estimate_nearest(hamiltonian, control) : estimate_potential(hamiltonian, control);
  if (model.equation.empty() || !has_complex_terms(model)) return estimate;
  for (auto& level : estimate.approximation.levels) level.imaginary = level.imaginary.value_or(0);
  return estimate;
}

bool is_whole(const Estimate& estimate, const Model& model) {
  return estimate.failure.empty() && std::ssize(estimate.evidence) >= model.states.value_or(0);
}

}  // namespace

Estimate estimate_by_best_method(const Model& model, const Control& control) {
  const auto hamiltonian = hamiltonian_of(model);
  if (!hamiltonian) return estimate_equation(model, control);
  if (!has_general_solver(model, *hamiltonian)) return estimate_hamiltonian(model, *hamiltonian, control);
  Estimate first;
  try {
    first = estimate_hamiltonian(model, *hamiltonian, control);
    if (is_whole(first, model)) return first;
  } catch (const Interrupted&) {
    throw;
  } catch (const Error& error) {
    if (model.axes.size() > 3 || !model.states) throw;
    control.explain("stopped", error.what());
  }
  try {
    Estimate second = estimate_equation(model, control);
    return second.failure.empty() || first.evidence.empty() ? second : first;
  } catch (const Error&) {
    if (first.evidence.empty()) throw;
    return first;
  }
}

Approximation solve_at_fixed_points(const Model& model, const Control& control) {
  const auto hamiltonian = hamiltonian_of(model);
  if (!hamiltonian || has_general_solver(model, *hamiltonian)) return discretise_equation(model, control)->solve();
  if (model.near) throw InputError("near and points cannot be combined in this geometry");
  return discretise_potential(*hamiltonian, control)->solve();
}

}  // namespace ketgrid::detail
