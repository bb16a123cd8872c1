#include "states/observables.hpp"
#include "problem/sheets.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "formula/lists.hpp"
#include "problem/components.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/read_components.hpp"
#include "states/operator_elements.hpp"

namespace ketgrid::detail {
namespace {

bool is_kinetic(const std::string& formula) { return formula == "kinetic"; }

/// The states' relative error. That of an energy is its square, unless the solver was asked for the states too.
double state_error(const Result& result) {
  double error = result.problem.tolerance;
  for (std::size_t k = 0; k < result.states.size() && !result.converged; ++k) {
    const auto& state = result.states[k];
    const double scale = std::max(abs(state.energy), result.states.back().energy - result.states.front().energy);
    error = std::max(error, state.error / scale);
  }
  const bool refined = result.converged && (!result.problem.observables.empty() || result.states.empty());
  constexpr double state_rounding = 16 * epsilon<double>;  // States are held in double.
  return std::max(refined ? error : sqrt(error), state_rounding);
}

/// T|j⟩ = (E_j − V)|j⟩, which includes the centrifugal, magnetic and boundary terms whatever the geometry.
MatrixElements kinetic_elements(const StateSet& set, const Result& result, double accuracy, const Control& control) {
  const Model& model = set.frame.model();
  const auto& states = set.states;
  auto elements = operator_elements(set, {{{0, 0}, {{.coefficient = -model.potential}}}}, accuracy, control);
  const auto overlaps = matrix_elements(model, states, Formula::constant(1), accuracy, control).values;
  double largest = 0;
  for (std::size_t k = 0; k < overlaps.size(); ++k) {
    const auto& ket = result.states[k / states.size()];
    elements.values[k] += Complex(ket.energy, ket.energy_imag.value_or(0)) * overlaps[k];
    largest = std::max(largest, abs(ket.energy));
  }
  elements.scale = std::max(elements.scale, largest);
  return elements;
}

/// Double precision cannot come close enough to a pole of the weight at an end other than 0. The norms show the loss.
double lost_probability(const Frame& frame, std::span<const StandardState> states, double accuracy,
                        const Control& control) {
  if (frame.weight().value()) return 0;
  const auto overlaps = matrix_elements(frame.model(), states, frame.weight(), accuracy, control).values;
  double lost = 0;
  for (std::size_t k = 0; k < overlaps.size(); k += states.size() + 1) lost = std::max(lost, abs(overlaps[k] - 1.0));
  return lost;
}

/// The terms of an observable, and what its text shows.
struct ObservedOperator {
  OperatorMatrix matrix{};
  bool may_lack_symmetry = true;  ///< Even if it is real.
  bool may_be_meant_so = false;   ///< A lack of symmetry needs no warning.

  [[nodiscard]] bool any_term(const std::function<bool(const Formula&)>& test) const {
    return std::ranges::any_of(
        matrix, [&](const auto& entry) { return std::ranges::any_of(entry.second, test, &Term::coefficient); });
  }
};

ObservedOperator read_observable(const Quotation& quotation, const Model& model, const Frame& frame) {
  std::vector<OperatorAlgebra> algebras;
  for (const auto& channel : channel_models(model)) algebras.push_back(frame.operators(channel, spin_states(model)));
  const int count = component_count(model);
  ObservedOperator observed;
  if (count == 1) {
    const auto formula = algebras[0].parse(quotation);
    observed = {{{{0, 0}, algebras[0].terms(formula, quotation)}},
                algebras[0].has_momenta(formula),
                formula.contains(Op::imaginary_unit)};
  } else if (is_kinetic(quotation.text) && model.magnetic_field != 0) {
    for (int c = 0; c < count; ++c) observed.matrix[{c, c}] = make_form(channel_model(model, c)).terms();
  } else {
    observed.matrix = read_operator(quotation, algebras, count);
    // A matrix may be meant to take one component to another.
    observed.may_be_meant_so = list_items(quotation.text) || algebras[0].parse(quotation).contains(Op::imaginary_unit);
  }
  for (auto& entry : observed.matrix) {
    for (auto& term : entry.second) term.coefficient = real_if_possible(term.coefficient, frame.model().axes);
  }
  return observed;
}

std::string shortcoming(const MatrixElements& elements, double tolerance) {
  if (std::ranges::any_of(elements.values, [](Complex value) { return !isfinite(abs(value)); })) {
    return elements.diverges ? "the integral diverges for some states; those entries are NaN"
                             : "the formula is not a finite number everywhere that the states reach";
  }
  constexpr double tolerance_margin = 10;  // An error within this many tolerances gets no warning.
  // Relative errors that suggest a divergence: from beyond the box, and of the quadrature.
  constexpr double divergent_box_error = 1e-6, divergent_quadrature_error = 1e-2;
  const double allowed = tolerance_margin * tolerance * elements.scale;
  if (elements.box_error > std::max(allowed, divergent_box_error * elements.scale)) {
    return "the integral diverges at infinity, or reaches beyond the computed tails of the states";
  }
  if (elements.box_error > std::max(allowed, elements.quadrature_error)) {
    return fmt::format("the far tails of the states limit its accuracy to about {:.0e}", elements.box_error);
  }
  if (elements.quadrature_error <= allowed) return {};
  return fmt::format(
      "the quadrature did not reach the tolerance; its error is about {:.0e}{}", elements.quadrature_error,
      elements.quadrature_error > divergent_quadrature_error * elements.scale ? ", or the integral diverges" : "");
}

bool is_hermitian_within(double error, const std::vector<Complex>& values, std::size_t n) {
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (abs(values[k] - std::conj(values[k / n + n * (k % n)])) > 2 * error) return false;
  }
  return true;
}

/// Removes the rounding that breaks what is known exactly: a Hermitian operator's matrix is Hermitian, and that of a
/// real one is real between real states.
std::vector<std::vector<Complex>> tidy_rows(const std::vector<Complex>& values, const StateSet& set, bool hermitian,
                                            bool real) {
  const auto n = set.count();
  std::vector<bool> real_state(n, true);
  for (std::size_t k = 0; k < set.states.size(); ++k) real_state[k % n] = real_state[k % n] && set.states[k].real;
  std::vector rows(n, std::vector<Complex>(n));
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      auto& entry = rows[i][j] = values[i + n * j];
      if (!hermitian) continue;
      entry = (entry + std::conj(values[j + n * i])) / 2.0;
      const bool known_real = i == j || (real && real_state[i] && real_state[j]);
      if (known_real || !isfinite(abs(entry))) entry.imag(0);
    }
  }
  return rows;
}

}  // namespace

void check_observables(const Problem& problem, const Model& model) {
  for (const auto& [name, formula] : problem.observables) {
    if (is_kinetic(formula) && !model.equation.empty()) {
      throw InputError(fmt::format("observable {}: a general equation has no kinetic energy", name));
    }
  }
}

std::vector<Observable> compute_observables(const Problem& problem, const Model& model, const Result& result,
                                            const Control& control) {
  constexpr int working_matrices = 4;           // Besides the one of each observable.
  constexpr double tightest_tolerance = 1e-13;  // The quadrature is in double.
  const auto count = static_cast<double>(function_count(result));
  control.require_memory(count * count * sizeof(Complex) * (working_matrices + std::ssize(problem.observables)),
                         "the matrices of the observables");
  const StateSet set = standard_states(model, result, Phases::standard, control);
  const Frame& frame = set.frame;
  const double tolerance = std::max(model.tolerance, tightest_tolerance);
  const double lost = lost_probability(frame, set.states, tolerance, control);
  std::vector<Observable> observables;
  for (const auto& [name, text] : problem.observables) {
    const bool kinetic = is_kinetic(text) && set.components == 1;
    const auto observed = kinetic ? ObservedOperator{.may_lack_symmetry = false}
                                  : read_observable({text, "observables." + printable(name)}, model, frame);
    auto elements = kinetic ? kinetic_elements(set, result, tolerance, control)
                            : operator_elements(set, observed.matrix, tolerance, control);
    const bool on_end = observed.any_term([&](const Formula& f) { return has_delta_on_end(f, frame.model().axes); });
    if (on_end) std::ranges::fill(elements.values, std::numeric_limits<double>::quiet_NaN());
    // The formula may be larger at that end than on average.
    constexpr double end_margin = 4;
    elements.quadrature_error += end_margin * lost * elements.scale;
    const double error = elements.quadrature_error + elements.box_error + state_error(result) * elements.scale;
    const bool real = !observed.any_term([](const Formula& f) { return f.contains(Op::imaginary_unit); });
    const bool hermitian = observed.may_lack_symmetry ? is_hermitian_within(error, elements.values, set.count()) : real;
    Observable observable{name, tidy_rows(elements.values, set, hermitian, real)};
    observable.error = error;
    auto reason = on_end ? "a delta on an end of the range could count half or whole; move it just inside"
                         : shortcoming(elements, tolerance);
    if (reason.empty() && !hermitian && !observed.may_be_meant_so)
      reason = "its matrix is not Hermitian; products keep their order, so write x*p + p*x for 2*x*p";
    if (!reason.empty()) observable.warning = fmt::format("observable {}: {}", name, reason);
    observables.push_back(std::move(observable));
  }
  return observables;
}

}  // namespace ketgrid::detail
