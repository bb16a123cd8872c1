#include "io/plot/drawn_potential.hpp"

#include "formula/sampler.hpp"
#include "problem/components.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/read_components.hpp"

namespace ketgrid::detail {
namespace {

/// With the centrifugal term of the reduced function.
MatrixFormula potential_matrix(const Model& model) {
  const auto r = Formula::variable(0);

  auto matrix = model.components->coefficients(no_derivative, no_derivative);
  matrix.add(
      model.components->coefficients(0, 0),
      Formula::constant(centrifugal_strength({.geometry = model.geometry, .dimension = model.dimension})) / (r * r));
  return matrix;
}

}  // namespace

double centrifugal_strength(const Model& model) {
  if (model.geometry != Geometry::radial) return 0;
  const double s = model.l + (model.dimension - 1) / 2.0;
  return s * (s - 1);
}

void add_potential(const Model& model, LineDrawing& drawing) {
  const auto curve = [&](const Formula& f) {
    std::vector<double> values;
    for (const auto value : Sampler(f)(drawing.x)) values.push_back(value.real());
    return values;
  };
  if (!model.equation.empty() || (model.components && !model.components->bounded_below)) return;
  try {
    if (!model.components) {
      const auto r = Formula::variable(0);
      drawing.potential = curve(model.potential + Formula::constant(centrifugal_strength(model)) *
                                                      make_form(model).kinetic[0][0] / (r * r));
      return;
    }
    const auto matrix = potential_matrix(model);
    drawing.potential = curve(lowest_eigenvalue(matrix));
    for (int c = 0; c < matrix.size(); ++c) {
      Formula entry;
      for (const auto& [shape, entries] : matrix.parts())
        entry = entries.contains({c, c}) ? entry + Formula::constant(entries.at({c, c}).real()) * shape : entry;
      drawing.channels.push_back(curve(entry));
    }
  } catch (const InputError&) {
    drawing.potential.clear();
  }
}

}  // namespace ketgrid::detail
