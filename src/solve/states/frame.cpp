#include "solve/states/frame.hpp"

#include <algorithm>
#include <map>
#include <string>

#include "formula/evaluator.hpp"
#include "problem/hard_walls.hpp"
#include "solve/equation/equation.hpp"
#include "solve/space/chart.hpp"

namespace ketgrid::detail {
namespace {

/// A point of space, with each of its usual descriptions in the simplest form that is known.
struct Place {
  std::vector<Formula> cartesian{};
  Formula rho{};
  Formula phi{};
  Formula r{};
  Formula theta{};
};

Formula hypotenuse(const Formula& a, const Formula& b) { return Formula::apply(Op::sqrt, {a * a + b * b}); }

Place cartesian_place(std::vector<Formula> x) {
  Place place{.cartesian = x};
  if (x.size() < 2) return place;
  place.r = place.rho = hypotenuse(x[0], x[1]);
  const auto angle = Formula::apply(Op::atan2, {x[1], x[0]});
  place.phi = angle + Formula::constant(2 * pi<Quad>()) * Formula::apply(Op::less, {x[1], Formula()});
  if (x.size() < 3) return place;
  place.r = Formula::apply(Op::sqrt, {x[0] * x[0] + x[1] * x[1] + x[2] * x[2]});
  place.theta = Formula::apply(Op::atan2, {place.rho, x[2]});
  return place;
}

/// The point whose coordinates in `geometry` are the variables.
Place variable_place(Geometry geometry, std::size_t count) {
  std::vector<Formula> q;
  for (std::size_t k = 0; k < count; ++k) q.push_back(Formula::variable(static_cast<int>(k)));
  if (geometry == Geometry::cartesian) return cartesian_place(q);
  const bool spherical = geometry == Geometry::spherical;
  Place place{.rho = spherical ? q[0] * Formula::apply(Op::sin, {q[1]}) : q[0], .phi = q[spherical ? 2 : 1], .r = q[0]};
  place.cartesian = {place.rho * Formula::apply(Op::cos, {place.phi}),
                     place.rho * Formula::apply(Op::sin, {place.phi})};
  if (geometry == Geometry::polar) return place;
  place.cartesian.push_back(spherical ? q[0] * Formula::apply(Op::cos, {q[1]}) : q[2]);
  place.theta = spherical ? q[1] : Formula::apply(Op::atan2, {q[0], q[2]});
  if (!spherical) place.r = hypotenuse(q[0], q[2]);
  return place;
}

std::vector<Formula> coordinates_in(Geometry geometry, const Place& place) {
  if (geometry == Geometry::polar) return {place.rho, place.phi};
  if (geometry == Geometry::cylindrical) return {place.rho, place.phi, place.cartesian[2]};
  if (geometry == Geometry::spherical) return {place.r, place.theta, place.phi};
  return place.cartesian;
}

/// Applies the chart's rigid motion, or its inverse.
Place moved_place(const Place& place, const Chart& chart, bool inverse) {
  const auto n = place.cartesian.size();
  bool moves = false;
  std::vector<Formula> image(n);
  for (std::size_t i = 0; i < n; ++i) {
    if (!inverse) image[i] = Formula::constant(chart.origin[i]);
    for (std::size_t j = 0; j < n; ++j) {
      const double entry = chart.rotation[inverse ? j + n * i : i + n * j];
      const auto offset = Formula::constant(inverse ? chart.origin[j] : 0);
      image[i] = image[i] + Formula::constant(entry) * (place.cartesian[j] - offset);
      moves |= entry != (i == j ? 1 : 0) || chart.origin[i] != 0;
    }
  }
  return moves ? cartesian_place(image) : place;
}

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

std::vector<Formula> cartesian_coordinates(Geometry geometry, std::size_t count) {
  return variable_place(geometry, count).cartesian;
}

std::vector<Formula> curvilinear_coordinates(Geometry geometry, std::size_t count) {
  return coordinates_in(geometry, variable_place(Geometry::cartesian, count));
}

std::vector<double> evaluate_at(const Formula& formula, std::span<const std::span<const double>> variables) {
  std::vector<double> values(variables.front().size());
  Evaluator<double>{formula}(variables, values);
  return values;
}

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

std::vector<std::vector<double>> Frame::from_problem(std::span<const std::span<const double>> coordinates) const {
  std::vector<std::vector<double>> own;
  for (std::size_t k = 0; k < coordinates.size(); ++k) {
    own.push_back(chart_ ? evaluate_at(own_coordinates_[k], coordinates)
                         : std::vector(coordinates[k].begin(), coordinates[k].end()));
  }
  return own;
}

}  // namespace ketgrid::detail
