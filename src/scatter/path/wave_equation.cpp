#include "scatter/path/wave_equation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "formula/complex_parts.hpp"
#include "formula/derivative.hpp"
#include "formula/matrix_formula.hpp"
#include "ketgrid/errors.hpp"
#include "levels/line/channel_form.hpp"
#include "problem/components.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/sheets.hpp"

namespace ketgrid::detail::waves {
namespace {

/// What the reduced function u = r^γ R gains, in units of P.
Formula reduction_term(const Model& model) {
  const Quad gamma = reduction_power(model);
  return Formula::constant(gamma * (gamma - 1)) / square(Formula::variable(0));
}

}  // namespace

Quad reduction_power(const Model& model) {
  return model.geometry == Geometry::radial ? Quad(model.dimension - 1) / 2 : Quad(0);
}

ComplexMatrix sum_parts(const WaveEquation& equation, bool kinetic, const std::function<Complex(std::size_t)>& shapes) {
  ComplexMatrix sum = ComplexMatrix::Zero(equation.size, equation.size);
  for (std::size_t k = 0; k < equation.parts.size(); ++k) {
    if (equation.parts[k].kinetic == kinetic) sum += shapes(k) * equation.parts[k].matrix;
  }
  return sum;
}

WaveEquation::WaveEquation(const Model& model, std::string_view task, std::span<const Formula> unknown)
    : variable(model.axes[0].name), uncertainty(unknown.begin(), unknown.end()) {
  const ModelAxis& axis = model.axes[0];
  if (isfinite(axis.lower) && isfinite(axis.upper)) {
    throw InputError(
        fmt::format("{} needs an infinite range, on which a wave can leave, and {} runs from {:.6g} to {:.6g}", task,
                    variable, to_double(axis.lower), to_double(axis.upper)));
  }
  if (model.components) {
    take_channels(model, task);
  } else {
    take_operator(model, task);
  }
  for (const auto& part : parts) {
    is_real = is_real && part.matrix.imag().isZero(0);
    has_quad = has_quad && part.shape.has_quad();
  }
  for (const auto& sheet : sheets)
    is_real = is_real && std::ranges::all_of(sheet.strength, [](const QuadComplex& z) { return z.imag() == 0; });
  is_hermitian = model.components ? model.components->asymmetry.empty() : is_real;
  has_quad = has_quad && is_scalar();
  survey(axis);
  for (const int side : {0, 1}) {
    if (isfinite(ends[side].position)) {
      classify_finite_end(model, side);
    } else {
      classify_infinite_end(model, side);
    }
  }
}

void WaveEquation::take_operator(const Model& model, std::string_view task) {
  const Form form = make_form(model);
  const Formula& stiffness = form.kinetic[0][0];
  if (stiffness.contains(Op::imaginary_unit) || form.has_velocity()) {
    throw InputError(fmt::format(
        "for {} the hamiltonian must be a real kinetic term and a potential; in one variable a first derivative can be "
        "removed by a change of gauge",
        task));
  }
  Formula potential = form.potential;
  if (stiffness.value()) {
    potential = potential + stiffness * reduction_term(model);
  } else {
    weight_power = to_double(reduction_power(model));
  }
  // In quad, which the matrices of channels are not.
  std::map<Quad, QuadComplex> strengths;
  for (const auto& sheet : sheets_of(potential, model.axes))
    strengths[sheet.position] += Sampler(sheet.strength).precise(0);
  for (const auto& [position, strength] : strengths) {
    if (!is_finite(to_complex(strength))) throw InputError("the factor of a delta is no finite number");
    sheets.push_back({position, {strength}});
  }
  const auto [real, imaginary] = complex_parts(without_deltas(potential));
  parts.push_back({Coefficient(stiffness), ComplexMatrix::Ones(1, 1), true});
  parts.push_back({Coefficient(real), ComplexMatrix::Ones(1, 1)});
  if (!is_zero(imaginary)) parts.push_back({Coefficient(imaginary), ComplexMatrix::Constant(1, 1, Complex(0, 1))});
}

void WaveEquation::take_channels(const Model& model, std::string_view task) {
  const Components& components = *model.components;
  size = components.count;
  const MatrixFormula stiffness = components.coefficients(0, 0);
  const auto is_diagonal = [](const MatrixFormula::Part& part) {
    return std::ranges::all_of(part.entries, [](const auto& entry) { return entry.first.first == entry.first.second; });
  };
  if (!components.bounded_below || !stiffness.is_real() || !std::ranges::all_of(stiffness.parts(), is_diagonal) ||
      !components.coefficients(no_derivative, 0).parts().empty() ||
      !components.coefficients(0, no_derivative).parts().empty()) {
    throw InputError(fmt::format(
        "for {} each channel needs a kinetic term of its own, and only the potential may couple them; write the "
        "problem in a basis without first derivatives, such as a diabatic one",
        task));
  }
  MatrixFormula potential = components.coefficients(no_derivative, no_derivative);
  if (stiffness.is_constant()) {
    potential.add(stiffness, reduction_term(model));
  } else {
    weight_power = to_double(reduction_power(model));
  }
  for (const auto& [shape, entries] : stiffness.parts())
    parts.push_back({Coefficient(shape), as_dense(entries, size), true});
  for (const auto& [shape, entries] : potential.parts())
    parts.push_back({Coefficient(without_deltas(shape)), as_dense(entries, size)});
  for (const auto& [position, strength] : sheets_in(model)) {
    Sheet& sheet = sheets.emplace_back(Sheet{position});
    for (const Complex entry : strength.reshaped()) sheet.strength.push_back(narrowed<QuadComplex>(entry));
  }
}

const Tail& WaveEquation::tail(int side) const {
  const auto& tail = ends[side].tail;
  if (!tail) throw IllPosedError(fmt::format("no wave is free toward {}", ends[side].place));
  return *tail;
}

double WaveEquation::lowest_threshold(std::optional<int> side) const {
  if (!side) return std::min(lowest_threshold(0), lowest_threshold(1));
  const auto& tail = ends[*side].tail;
  return tail ? to_double(std::ranges::min(tail->channels(), {}, &TailChannel::threshold).threshold) : infinity;
}

std::string WaveEquation::place(double x) const { return fmt::format("{} = {:.6g}", variable, x + 0.0); }

}  // namespace ketgrid::detail::waves
