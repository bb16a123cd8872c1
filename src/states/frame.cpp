#include "states/frame.hpp"

#include <algorithm>
#include <map>
#include <string>

#include "equation/equation.hpp"
#include "formula/evaluator.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/hard_walls.hpp"
#include "problem/place.hpp"
#include "survey/chart.hpp"

namespace ketgrid::detail {
namespace {

std::vector<ModelAxis> natural_axes(Geometry geometry, std::size_t count) {
  const ModelAxis radius{.lower = 0};
  const ModelAxis azimuth{.lower = 0, .upper = 2 * pi<Quad>(), .phase = Quad(0)};
  if (geometry == Geometry::polar) return {radius, azimuth};
  if (geometry == Geometry::cylindrical) return {radius, azimuth, {}};
  if (geometry == Geometry::spherical) return {radius, {.lower = 0, .upper = pi<Quad>()}, azimuth};
  return std::vector<ModelAxis>(count);
}

/// A weight may have an integrable pole at an end, onto which the nearest nodes are rounded.
Formula finite_at_ends(const Formula& weight, const ModelAxis& axis) {
  auto x = Formula::variable(0);
  for (const auto& [end, inward] : {std::pair{to_double(axis.lower), 1}, std::pair{to_double(axis.upper), -1}}) {
    if (isinf(end) || end == 0) continue;
    x = Formula::apply(inward > 0 ? Op::max : Op::min, {x, Formula::constant(std::nextafter(end, inward * infinity))});
  }
  return weight.substitute(std::span(&x, 1));
}

}  // namespace

Frame::Frame(const Model& problem, const Expansion& expansion) : model_(problem), chart_(expansion.chart) {
  for (std::size_t k = 0; k < problem.axes.size(); ++k) {
    problem_coordinates_.push_back(Formula::variable(static_cast<int>(k)));
  }
  if (!problem.equation.empty()) {
    auto setting = equation_setting(problem);
    model_.axes = std::move(setting.axes);
    weight_ = finite_at_ends(setting.weight, model_.axes.front());
  }
  if (chart_) restate(problem, *chart_);
}

void Frame::restate(const Model& problem, const Chart& chart) {
  const auto count = problem.axes.size();
  const auto place = moved_place(variable_place(chart.geometry, count), chart, false);
  problem_coordinates_ = coordinates_in(problem.geometry, place);
  own_coordinates_ = coordinates_in(chart.geometry, moved_place(variable_place(problem.geometry, count), chart, true));

  model_.geometry = chart.geometry;
  model_.axes = natural_axes(chart.geometry, count);
  if (has_hard_walls(problem.potential)) {
    if (const auto walled = within_hard_walls(space::in_chart(problem, chart))) model_.axes = walled->axes;
  }
  for (std::size_t k = 0; k < count; ++k) model_.axes[k].name = problem.axes[k].name;
  model_.potential = without_hard_walls(problem.potential).substitute(problem_coordinates_);
  // Derived names have shorter forms than substitution would give, and products stay products.
  std::map<std::string, Formula> derived;
  if (problem.geometry != Geometry::cartesian) {
    derived = {{"x", place.cartesian[0]}, {"y", place.cartesian[1]}, {"rho", place.rho}, {"r", place.r}};
    if (count == 3) derived["z"] = place.cartesian[2];
  }
  for (auto& [name, formula] : model_.scope.names) {
    if (!formula.value()) formula = derived.contains(name) ? derived[name] : formula.substitute(problem_coordinates_);
  }
}

OperatorAlgebra Frame::operators(const Model& problem, int spin_states) const {
  std::optional<MomentumFrame> frame;
  if (chart_)
    frame = {chart_->geometry,
             moved_place(variable_place(chart_->geometry, problem.axes.size()), *chart_, false).cartesian};
  const Form form = make_form(problem).mapped([&](const Formula& f) { return f.substitute(problem_coordinates_); });
  return {model_.scope, momenta_of(problem, form, frame), spin_states};
}

std::vector<std::vector<double>> Frame::from_problem(std::span<const std::span<const double>> coordinates) const {
  std::vector<std::vector<double>> own;
  for (std::size_t k = 0; k < coordinates.size(); ++k) {
    own.push_back(chart_ ? Evaluator<double>(own_coordinates_[k]).at(coordinates)
                         : std::vector(coordinates[k].begin(), coordinates[k].end()));
  }
  return own;
}

}  // namespace ketgrid::detail
