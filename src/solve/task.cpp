#include "solve/task.hpp"

#include <fmt/format.h>

#include <utility>

#include "scatter/amplitudes/amplitudes.hpp"
#include "scatter/poles/poles.hpp"
#include "scatter/scaled/scaled.hpp"
#include "solve/levels.hpp"

namespace ketgrid::detail {
namespace {

Result solve_scattering(const Model& model, const Control& control) {
  auto [scattering, unknowns, failure, warnings] = estimate_scattering(model, control);
  Result result = outline_result(model, unknowns, warnings, failure);
  result.scattering = std::move(scattering);
  return result;
}

Result solve_resonances(const Model& model, const Control& control) {
  auto found = model.axes.size() == 1 ? count_resonances(model, control) : search_resonances_on_grid(model, control);
  std::vector<State> states;
  std::vector<std::int64_t> without_digits;
  for (auto& pole : found.poles) {
    const double width = 0 - 2 * pole.energy.imag();
    if (!(pole.width_error < abs(width))) without_digits.push_back(std::ssize(states));
    states.push_back({.index = std::ssize(states),
                      .energy = pole.energy.real(),
                      .energy_imag = pole.energy.imag(),
                      .error = pole.error,
                      .labels = std::move(pole.labels),
                      .weights = std::move(pole.weights),
                      .width = width,
                      .width_error = pole.width_error,
                      .state_error = pole.state_error});
  }
  if (!without_digits.empty()) {
    found.warnings.push_back(
        fmt::format("the width of resonance {} has no digits: it is known only to lie below its error",
                    fmt::join(without_digits, ", ")));
  }
  Result result = outline_result(model, found.unknowns, found.warnings, found.failure);
  result.states = std::move(states);
  result.wavefunctions = std::move(found.wavefunctions);
  result.completeness = found.counted ? Completeness::checked : Completeness::searched;
  return result;
}

}  // namespace

Result outline_result(const Model& model, std::size_t unknowns, const std::vector<std::string>& warnings,
                      const std::string& failure) {
  Result result{.geometry = model.geometry, .converged = failure.empty(), .unknowns = unknowns};
  for (const auto& axis : model.axes) result.coordinates.push_back(axis.name);
  result.warnings = model.warnings;
  result.warnings.insert(result.warnings.end(), warnings.begin(), warnings.end());
  if (!result.converged) result.warnings.push_back("the tolerance was not reached: " + failure);
  return result;
}

Result solve_task(const Model& model, const Control& control) {
  if (!model.energies.empty()) return solve_scattering(model, control);
  return model.seeks_resonances ? solve_resonances(model, control) : solve_levels(model, control);
}

}  // namespace ketgrid::detail
