#include "problem/hamiltonian.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "formula/algebra.hpp"
#include "formula/complex_parts.hpp"
#include "formula/derivative.hpp"
#include "formula/evaluator.hpp"
#include "ketgrid/errors.hpp"
#include "problem/components.hpp"
#include "problem/identities.hpp"
#include "problem/operators.hpp"

namespace ketgrid::detail {
namespace {

/// A pivot below this share of its diagonal entry is zero to rounding.
constexpr double least_pivot = 1e-12;

/// ∇·f for a field along one axis.
Formula divergence(const Formula& component, int axis, const Model& model) {
  Formula volume = Formula::constant(1);
  for (int a = 0; a < std::ssize(model.axes); ++a) volume = volume * scale_factor(model.geometry, a);
  if (model.geometry == Geometry::radial)
    volume = Formula::apply(Op::power, {Formula::variable(0), Formula::constant(model.dimension - 1)});
  return smooth_derivative(component, axis) + component * collected(derivative(volume, axis) / volume);
}

Formula simplified(const Formula& formula, std::span<const ModelAxis> axes) {
  auto parts = complex_parts(formula);
  for (auto* part : {&parts.real, &parts.imaginary}) {
    *part = collected(*part);
    const auto value = vanishes(*part, axes) ? Quad(0) : constant_value(*part, axes);
    if (value) *part = Formula::constant(*value);
  }
  return parts.whole();
}

/// What the potential of the kinetic form holds: the diamagnetic and the centrifugal term.
Formula kinetic_rest(const Form& form, const Model& model) {
  return form.diamagnetic_term() + form.kinetic[0][0] * centrifugal_factor(model);
}

/// The c of each axis, if the second derivatives are those of −c∇². A radius and its angles share one.
std::optional<std::vector<Quad>> plain_masses(const Form& form) {
  std::vector<Quad> kinetic;
  for (int a = 0; a < form.axes(); ++a) {
    const auto value = form.kinetic[a][a].value();
    const auto zeros = std::ranges::count_if(form.kinetic[a], is_zero);
    if (!value || zeros < form.axes() - 1) return {};
    const bool linked = a > 0 && a <= azimuth_of(form.geometry);
    if (linked && abs(*value - kinetic[0]) > epsilon<double> * kinetic[0]) return {};
    kinetic.push_back(linked ? kinetic[0] : *value);
  }
  return kinetic;
}

/// The factor of L_z, if that is the only first derivative and the geometry can take it for a magnetic field.
std::optional<Quad> zeeman_factor(const Form& form) {
  if (!form.has_velocity()) return 0;
  const int phi = azimuth_of(form.geometry);
  if (phi < 1 || form.geometry == Geometry::sphere) return {};
  return std::ranges::count_if(form.velocity, is_zero) == form.axes() - 1 && !is_zero(form.velocity[phi])
             ? form.velocity[phi].value()
             : std::nullopt;
}

/// The first axis along which a symmetric matrix is not positive, by Cholesky's elimination, and whether it is
/// negative.
std::optional<std::pair<std::size_t, bool>> first_bad_pivot(std::vector<std::vector<double>> g) {
  const auto diagonal = g;
  for (std::size_t a = 0; a < g.size(); ++a) {
    const double least = least_pivot * abs(diagonal[a][a]);
    if (g[a][a] <= least) return {{a, g[a][a] < -least}};
    for (std::size_t b = a + 1; b < g.size(); ++b) {
      for (std::size_t c = a + 1; c < g.size(); ++c) g[b][c] -= g[b][a] / g[a][a] * g[a][c];
    }
  }
  return {};
}

}  // namespace

Form mass_form(const Model& model, std::span<const Formula> kinetic) {
  Form form(model.geometry, model.axes.size());
  for (int a = 0; a < form.axes(); ++a) form.kinetic[a][a] = kinetic[a];
  if (model.magnetic_field != 0)
    form.velocity[azimuth_of(model.geometry)] = kinetic[0] * Formula::constant(model.magnetic_field);
  form.potential = kinetic_rest(form, model);
  return form;
}

Form make_form(const Model& model) {
  std::vector<Formula> kinetic;
  for (const auto& axis : model.axes) kinetic.push_back(Formula::constant(axis.kinetic));
  Form form = model.kinetic ? *model.kinetic : mass_form(model, kinetic);
  const bool may_cancel = model.kinetic && !is_zero(form.potential);
  form.potential = may_cancel ? collected(model.potential + form.potential) : model.potential + form.potential;
  return form;
}

Form canonical_form(std::span<const Term> terms, const Model& model) {
  const auto coefficient = [&](int left, int right) {
    const auto found = std::ranges::find_if(terms, [&](const Term& t) { return t.left == left && t.right == right; });
    return found == terms.end() ? Formula() : found->coefficient;
  };
  const Formula half = Formula::constant(0.5);
  Form form(model.geometry, model.axes.size());
  form.potential = coefficient(no_derivative, no_derivative);
  for (int b = 0; b < form.axes(); ++b) {
    Formula on_ket = coefficient(no_derivative, b);
    for (int a = 0; a < form.axes(); ++a) {
      const Formula lengths = scale_factor(model.geometry, a) * scale_factor(model.geometry, b);
      const Formula mean = a == b ? coefficient(a, a) : half * (coefficient(a, b) + coefficient(b, a));
      if (a <= b) form.kinetic[a][b] = form.kinetic[b][a] = simplified(mean * lengths, model.axes);
      // For an antisymmetric k, ∂_a†·k_ab·∂_b = −(∇·k)_b ∂_b.
      if (a != b) on_ket = on_ket - divergence(simplified(coefficient(a, b) - mean, model.axes), a, model);
    }
    // ∂†s + s∂ = −∇·s.
    const Formula on_bra = coefficient(b, no_derivative);
    form.velocity[b] = simplified(Formula::apply(Op::imaginary_unit, {}) * (on_ket - on_bra), model.axes);
    form.potential = form.potential - divergence(simplified(half * (on_ket + on_bra), model.axes), b, model);
  }
  form.potential = real_if_possible(form.potential, model.axes);
  return form;
}

void set_kinetic(Form form, Model& model) {
  const auto masses = plain_masses(form);
  const auto zeeman = masses ? zeeman_factor(form) : std::nullopt;
  for (int a = 0; a < form.axes() && masses; ++a) model.axes[a].kinetic = (*masses)[a];
  model.magnetic_field = zeeman.value_or(0) / model.axes[0].kinetic;
  form.potential = kinetic_rest(form, model);
  model.kinetic = zeeman ? std::nullopt : std::optional(std::move(form));
}

void set_hamiltonian(const Form& form, Model& model) {
  Form kinetic = form;
  model.potential = form.potential;
  // For one m, a multiple of L_z is a number.
  const int phi = azimuth_of(model.geometry);
  const bool whole_turn = phi > 0 && model.axes[phi].phase == 0 && !model.axes[phi].range_given;
  if (model.m && whole_turn && form.velocity[phi].value()) {
    model.potential = model.potential + std::exchange(kinetic.velocity[phi], {}) * Formula::constant(*model.m);
  }
  const Formula rest = kinetic_rest(kinetic, model);
  if (!is_zero(rest)) model.potential = collected(model.potential - rest);
  set_kinetic(kinetic, model);
}

void require_positive_kinetic(const Form& form, const Model& model) {
  Form real(form.geometry, model.axes.size());
  real.kinetic = form.kinetic;
  real = real.hermitian_part();
  Formula all;
  for (const auto& entry : real.derivative_coefficients()) all = all + entry;
  const auto points = scattered_points(all, model.axes);
  const std::size_t count = all.value() ? 1 : points[0].size();
  std::vector matrices(count, std::vector(form.axes(), std::vector<double>(form.axes())));
  for (int k = 0; k < square(form.axes()); ++k) {
    const int a = k / form.axes(), b = k % form.axes();
    const auto values = Evaluator<double>(real.kinetic[a][b]).at(points);
    for (std::size_t i = 0; i < count; ++i) matrices[i][a][b] = values[i];
  }
  // Far out, a positive entry may underflow.
  const bool never = std::ranges::all_of(matrices, [](const auto& g) { return first_bad_pivot(g).has_value(); });
  for (std::size_t i = 0; i < count; ++i) {
    const auto bad = first_bad_pivot(matrices[i]);
    if (!bad || !(never || bad->second)) continue;
    const std::string& name = model.axes[bad->first].name;
    if (is_zero(real.kinetic[bad->first][bad->first]))
      throw InputError(fmt::format("the kinetic energy is not positive: it has no second derivative along {}", name));
    std::string place;
    for (int a = 0; a < form.axes() && !never; ++a)
      place += fmt::format("{} {} = {:.3g}", a == 0 ? " at" : ",", model.axes[a].name, points[a][i]);
    throw InputError(fmt::format("the kinetic energy is not positive for every direction of motion{}, so {}", place,
                                 never ? "the levels have no lowest" : "give ranges in which it is"));
  }
}

bool is_hermitian(const Model& model) {
  if (model.components) return model.components->asymmetry.empty();
  return !model.potential.contains(Op::imaginary_unit) && (!model.kinetic || model.kinetic->is_hermitian());
}

Formula real_if_possible(const Formula& formula, std::span<const ModelAxis> axes) {
  if (!formula.contains(Op::imaginary_unit)) return formula;
  try {
    const auto parts = complex_parts(formula);
    return vanishes(parts.imaginary, axes) ? parts.real : formula;
  } catch (const InputError&) {
    // It has a function that cannot be taken apart, and stays complex.
    return formula;
  }
}

}  // namespace ketgrid::detail
