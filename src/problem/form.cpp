#include "problem/form.hpp"

#include <algorithm>

#include "formula/algebra.hpp"
#include "formula/complex_parts.hpp"
#include "formula/derivative.hpp"

namespace ketgrid::detail {

Form::Form(Geometry geometry, std::size_t axes)
    : geometry(geometry), kinetic(axes, std::vector<Formula>(axes)), velocity(axes) {}

Formula Form::tensor(int a, int b) const {
  return kinetic[a][b] / (scale_factor(geometry, a) * scale_factor(geometry, b));
}

bool Form::is_hermitian() const {
  const auto is_real = [](const Formula& f) { return !f.contains(Op::imaginary_unit); };
  return is_real(potential) && std::ranges::all_of(derivative_coefficients(), is_real);
}

bool Form::has_velocity() const { return !std::ranges::all_of(velocity, is_zero); }

bool Form::is_coupled(int axis) const {
  for (int b = 0; b < axes(); ++b) {
    if (!is_zero(b == axis ? velocity[b] : kinetic[axis][b])) return true;
  }
  return false;
}

std::vector<Formula> Form::derivative_coefficients() const {
  std::vector<Formula> all = velocity;
  for (int a = 0; a < axes(); ++a) all.insert(all.end(), kinetic[a].begin(), kinetic[a].begin() + a + 1);
  std::erase_if(all, is_zero);
  return all;
}

std::vector<Term> Form::terms() const {
  std::vector<Term> all{{.coefficient = potential}};
  for (int a = 0; a < axes(); ++a) {
    for (int b = 0; b < axes(); ++b) all.push_back({a, b, tensor(a, b)});
    const Formula half = Formula::apply(Op::imaginary_unit, {}) * (Formula::constant(0.5) * velocity[a]);
    all.insert(all.end(), {{no_derivative, a, -half}, {a, no_derivative, half}});
  }
  std::erase_if(all, [](const Term& term) { return is_zero(term.coefficient); });
  return all;
}

Form Form::mapped(const std::function<Formula(const Formula&)>& change) const {
  Form form = *this;
  for (int a = 0; a < axes(); ++a) {
    for (int b = 0; b <= a; ++b) form.kinetic[a][b] = form.kinetic[b][a] = change(kinetic[a][b]);
    form.velocity[a] = change(velocity[a]);
  }
  form.potential = change(potential);
  return form;
}

Form Form::hermitian_part() const {
  return mapped([](const Formula& f) { return complex_parts(f).real; });
}

Form Form::antihermitian_part() const {
  return mapped([](const Formula& f) { return complex_parts(f).imaginary; });
}

/// By Gauss's elimination, which needs no pivots as g is positive.
std::vector<Formula> Form::vector_potential() const {
  std::vector<Formula> solution(axes());
  if (!has_velocity()) return solution;
  auto matrix = kinetic;
  for (int a = 0; a < axes(); ++a) solution[a] = Formula::constant(-0.5) * scale_factor(geometry, a) * velocity[a];
  for (int pivot = 0; pivot < axes(); ++pivot) {
    for (int row = pivot + 1; row < axes(); ++row) {
      const Formula multiple = matrix[row][pivot] / matrix[pivot][pivot];
      for (int b = pivot; b < axes(); ++b) matrix[row][b] = matrix[row][b] - multiple * matrix[pivot][b];
      solution[row] = solution[row] - multiple * solution[pivot];
    }
  }
  for (int a = axes() - 1; a >= 0; --a) {
    for (int b = a + 1; b < axes(); ++b) solution[a] = solution[a] - matrix[a][b] * solution[b];
    solution[a] = solution[a] / matrix[a][a];
  }
  for (int a = 0; a < axes(); ++a) solution[a] = collected(solution[a] * scale_factor(geometry, a));
  return solution;
}

Formula Form::diamagnetic_term() const {
  const auto field = vector_potential();
  Formula sum;
  for (int a = 0; a < axes(); ++a) sum = sum - Formula::constant(0.5) * velocity[a] * field[a];
  return collected(sum);
}

int azimuth_of(Geometry geometry) {
  if (geometry == Geometry::cartesian || geometry == Geometry::radial) return -1;
  return geometry == Geometry::ring ? 0 : geometry == Geometry::spherical ? 2 : 1;
}

Formula scale_factor(Geometry geometry, int axis) {
  if (axis == 0 || axis > azimuth_of(geometry)) return Formula::constant(1);
  const Formula radius = geometry == Geometry::sphere ? Formula::constant(1) : Formula::variable(0);
  const bool after_colatitude = geometry == Geometry::sphere || axis == 2;
  return after_colatitude ? radius * Formula::apply(Op::sin, {Formula::variable(axis - 1)}) : radius;
}

}  // namespace ketgrid::detail
