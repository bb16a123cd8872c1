#pragma once

#include <cmath>
#include <functional>

#include "io/json.hpp"
#include "ketgrid/sweep.hpp"
#include "results/support.hpp"

// Results filled in by hand, so that the tests of their files and pictures choose every number.

namespace ketgrid::test {

inline Result blank_result(const std::string& keys, Geometry geometry) {
  Result result{.problem = problem_of(keys), .geometry = geometry, .converged = true};
  result.coordinates = {geometry == Geometry::radial ? "r" : "x"};
  if (!result.problem.energies.empty()) result.scattering = {.energies = result.problem.energies};
  return result;
}

/// As code that was not saved, which no picture can solve again.
inline const std::string lost_line = "'function': ['x'], ", lost_radial = "'function': ['r'], ";

inline Result transmitted(const std::string& energies, const std::function<double(double)>& transmission) {
  Result result = blank_result(lost_line + "'energies': " + energies, Geometry::cartesian);
  Series through{"transmission"}, back{"reflection"};
  for (const double energy : result.problem.energies) {
    through.errors.push_back(3e-11 * through.values.emplace_back(transmission(energy)));
    back.errors.push_back(3e-11 * back.values.emplace_back(1 - transmission(energy)));
  }
  result.scattering->series = {through, back};
  return result;
}

inline Result radial_sample(const std::string& keys = "") {
  Result result = blank_result(lost_radial + keys + "'energies': [2, 0.5], 'units': {'length': 'nm', 'energy': 'eV'}",
                               Geometry::radial);
  result.scattering->series = {{"phase_shift", {-0.123456789, 2.5}, {3e-7, INFINITY}, {2e-5, 0}},
                               {"cross_section", {12.3456789, NAN}, {4e-6, INFINITY}}};
  result.scattering->scattering_length = {.value = -7.654321, .error = 2e-9, .table_error = 3e-4};
  return result;
}

/// The channel of the lower threshold is the second, and the matrix is not symmetric.
inline Result channel_sample() {
  Result result =
      blank_result("'function': {'variables': ['r'], 'channels': 2}, 'energies': [3, 0.5]", Geometry::radial);
  result.scattering->channels = {{.component = 0, .threshold = 1}, {.component = 1, .threshold = 0}};
  result.scattering->s_matrix = {
      {.open = {0, 1}, .entries = {{{0.6, 0}, {0, 0.1}}, {{0, 0.8}, {0.3, 0.4}}}, .error = 1e-6},
      {.open = {1}, .entries = {{{0, -1}}}, .error = 2e-6}};
  return result;
}

inline State resonance(std::int64_t index, double position, double width, double width_error) {
  return {.index = index,
          .energy = position,
          .energy_imag = -width / 2,
          .error = 3e-9,
          .width = width,
          .width_error = width_error,
          .state_error = 1e-5};
}

inline Result resonance_sample(std::vector<State> states) {
  Result result =
      blank_result("'potential': 'x^2 - a*x^3', 'parameters': {'a': 0.1}, 'resonances': 3", Geometry::cartesian);
  result.states = std::move(states);
  result.completeness = Completeness::checked;
  return result;
}

/// Over the parameter a; `fill` gives the result for a value, or nothing for a failure.
inline Sweep sweep_sample(const std::vector<double>& values, const std::function<std::optional<Result>(double)>& fill) {
  std::vector<SweepPoint> points;
  Problem problem;
  for (const double a : values) {
    auto& result = points.emplace_back(SweepPoint{.result = fill(a)}).result;
    points.back().failure = result ? "" : "no answer";
    if (!result) continue;
    result->problem.parameters.insert_or_assign("a", a);
    problem = result->problem;
  }
  problem.sweep = {{"a", values}};
  return assemble_sweep(problem, std::move(points));
}

}  // namespace ketgrid::test
