#include "survey/chart.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "formula/algebra.hpp"
#include "formula/derivative.hpp"
#include "formula/polynomial.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/hard_walls.hpp"
#include "problem/identities.hpp"
#include "problem/place.hpp"
#include "survey/directions.hpp"
#include "survey/substitution.hpp"

namespace ketgrid::detail::space {
namespace {

/// A turned coordinate in terms of the problem's own, for messages.
std::string turned_name(const Model& model, const Chart& chart, std::size_t axis) {
  std::string name;
  double constant = 0;
  for (std::size_t a = 0; a < model.axes.size(); ++a) {
    const double share = chart.rotation[axis * model.axes.size() + a];
    if (share != 0) name += fmt::format("{:+.6g}*{} ", share, model.axes[a].name);
    constant -= share * chart.origin[a];
  }
  return fmt::format("({}{:+.6g})", name, constant);
}

/// Pairs of a part of a formula and what takes its place.
using Replacements = std::vector<std::pair<Formula, Formula>>;

/// `f` with the `parts` replaced, and the `variables` where they are in none of those.
Formula with_parts_replaced(const Formula& f, const Replacements& parts, const std::vector<Formula>& variables) {
  for (const auto& [part, replacement] : parts) {
    if (has_same_form(f, part)) return replacement;
  }
  if (f.operands().empty() || f.op() == Op::external) return f.substitute(variables);
  std::vector<Formula> operands;
  for (const auto& operand : f.operands()) operands.push_back(with_parts_replaced(operand, parts, variables));
  return Formula::apply(f.op(), std::move(operands));
}

/// The problem's Cartesian point, given the chart's.
std::vector<Formula> problem_point(const Chart& chart, const std::vector<Formula>& cartesian) {
  std::vector<Formula> point;
  for (std::size_t i = 0; i < cartesian.size(); ++i) {
    Formula x = Formula::constant(chart.origin[i]);
    for (std::size_t j = 0; j < cartesian.size(); ++j) {
      x = x + Formula::constant(chart.rotation[j * cartesian.size() + i]) * cartesian[j];
    }
    point.push_back(x);
  }
  return point;
}

/// The chart shares the z axis and the azimuth with a curvilinear model.
bool keeps_azimuth(const Model& model, const Chart& chart) {
  const auto axes = static_cast<int>(model.axes.size());
  return model.geometry != Geometry::cartesian && chart.geometry != Geometry::cartesian &&
         chart == make_chart(chart.geometry, axes, {0, 0, axes == 3 ? chart.origin[2] : 0}, unit_vectors(axes));
}

std::vector<ModelAxis> chart_axes(const Model& model, const Chart& chart) {
  const std::size_t axes = model.axes.size();
  const bool cartesian = model.geometry == Geometry::cartesian;
  const auto largest_share = [&](std::size_t j) {
    const auto column = std::span(chart.rotation).subspan(j * axes, axes);
    return static_cast<std::size_t>(std::ranges::max_element(column, {}, [](double c) { return abs(c); }) -
                                    column.begin());
  };
  const auto line = [&](std::size_t j) {
    const std::size_t a = largest_share(j);
    const bool own = cartesian || (model.geometry == Geometry::cylindrical && a == 2);
    const bool renamed = chart.rotation[j * axes + a] == 1 && chart.origin[a] == 0;
    if (own && renamed) return model.axes[a];
    return ModelAxis{.name = cartesian ? turned_name(model, chart, j) : std::string(1, "xyz"[j]),
                     .kinetic = model.axes[own ? a : 0].kinetic};
  };
  std::vector<ModelAxis> result;
  for (std::size_t j = 0; j < axes; ++j) result.push_back(line(j));
  if (chart.geometry == Geometry::cartesian) return result;
  const Quad c = result[0].kinetic;
  const ModelAxis radius{.name = chart.geometry == Geometry::cylindrical ? "rho" : "r", .lower = 0, .kinetic = c};
  const ModelAxis phi = keeps_azimuth(model, chart)
                            ? model.axes[Region(model).azimuth()]
                            : ModelAxis{.name = "phi", .lower = 0, .upper = 2 * pi<Quad>(), .phase = 0, .kinetic = c};
  if (chart.geometry == Geometry::polar) return {radius, phi};
  if (chart.geometry == Geometry::spherical)
    return {radius, {.name = "theta", .lower = 0, .upper = pi<Quad>(), .kinetic = c}, phi};
  result[2].name = std::string("z");
  return {radius, phi, result[2]};
}

Model with_chart_axes(const Model& model, const Chart& chart) {
  Model result = model;
  result.geometry = chart.geometry;
  result.axes = chart_axes(model, chart);
  return result;
}

}  // namespace

Chart make_chart(Geometry geometry, int axes, const Point& origin, const std::vector<Point>& columns) {
  Chart chart{geometry, {origin.begin(), origin.begin() + axes}, {}};
  for (int j = 0; j < axes; ++j)
    chart.rotation.insert(chart.rotation.end(), columns[j].begin(), columns[j].begin() + axes);
  return chart;
}

bool is_identity(const Chart& chart) {
  const auto axes = static_cast<int>(chart.origin.size());
  return chart == make_chart(Geometry::cartesian, axes, {}, unit_vectors(axes));
}

std::optional<Chart> turned_chart(const Model& model, const Point& origin, const std::vector<Point>& directions) {
  const int axes = static_cast<int>(model.axes.size());
  std::vector<int> turned;
  auto candidates = directions;
  Point centre{};
  for (int a = 0; a < axes; ++a) {
    if (std::ranges::all_of(directions, [a](const Point& direction) { return direction[a] == 0; })) continue;
    turned.push_back(a);
    if (!is_whole_line(model.axes[a]) || model.axes[a].kinetic != model.axes[turned[0]].kinetic) return {};
    candidates.push_back(unit_vector(a));
    centre[a] = origin[a];
  }
  if (turned.size() < 2) return {};
  const auto basis = orthonormal(candidates);
  auto columns = unit_vectors(axes);
  for (std::size_t k = 0; k < turned.size(); ++k) columns[turned[k]] = basis[k];
  return make_chart(Geometry::cartesian, axes, centre, columns);
}

Model in_chart(const Model& model, const Chart& chart) {
  const std::size_t axes = model.axes.size();
  Model result = with_chart_axes(model, chart);
  const auto point = problem_point(chart, cartesian_coordinates(chart.geometry, axes));
  if (model.geometry == Geometry::cartesian && chart.geometry == Geometry::cartesian) {
    result.potential = substitute_and_collect(model.potential, point);
    return result;
  }
  // Names such as z = r·cos θ go over as wholes, and do not pass through an arc tangent.
  Replacements parts;
  const auto derived = cartesian_coordinates(model.geometry, axes);
  for (std::size_t a = 0; a < axes; ++a) parts.emplace_back(derived[a], point[a]);
  if (model.geometry == Geometry::spherical) {
    parts.emplace_back(derived[0].operands()[0],
                       curvilinear_coordinates(Geometry::cylindrical, 3)[0].substitute(point));
  }
  auto variables = curvilinear_coordinates(model.geometry, axes);
  for (auto& variable : variables) variable = variable.substitute(point);
  if (keeps_azimuth(model, chart)) variables[Region(model).azimuth()] = Formula::variable(Region(result).azimuth());
  if (keeps_azimuth(model, chart) && model.geometry == Geometry::cylindrical && chart.geometry == Geometry::spherical) {
    variables[0] = Formula::variable(0) * Formula::apply(Op::sin, {Formula::variable(1)});
  }
  result.potential = with_cancellations(with_parts_replaced(model.potential, parts, variables));
  if (chart.geometry == Geometry::cartesian) return result;
  const Formula radius = Formula::variable(0);
  const Formula root = Formula::apply(Op::sqrt, {Formula::apply(Op::power, {radius, Formula::constant(2)})});
  result.potential = with_parts_replaced(result.potential, {{root, radius}}, {});
  return result;
}

Model in_symmetric_chart(const Model& model, const Chart& chart) {
  Model result = with_chart_axes(model, chart);
  std::vector<Formula> cartesian(model.axes.size());
  cartesian[0] = Formula::variable(0);
  if (chart.geometry == Geometry::cylindrical) cartesian[2] = Formula::variable(2);
  result.potential = substitute_and_collect(model.potential, problem_point(chart, cartesian));
  return result;
}

/// Set if nothing in the operator depends on the angles of that geometry. The scalar potential stays as it is.
static std::optional<Restatement> in_round_chart(const Model& model, Geometry geometry) {
  const Form& form = model.kinetic.value();
  const int axes = form.axes(), turned = geometry == Geometry::spherical ? 3 : 2;
  const Chart chart = make_chart(geometry, axes, {}, unit_vectors(axes));
  const auto restate = [&](const Formula& f) {
    Model holder = model;
    holder.potential = f;
    return collected(in_chart(holder, chart).potential);
  };
  // v_x·p_x + v_y·p_y = ζ·L_z.
  const Formula x = Formula::variable(0), y = Formula::variable(1);
  const Formula zeta = collected(form.velocity[1] / x);
  if (!form.is_hermitian() || !vanishes(form.velocity[0] + zeta * y, model.axes)) return {};
  Form round(geometry, axes);
  round.velocity[azimuth_of(geometry)] = restate(zeta);
  for (int a = 0; a < axes; ++a) {
    const bool has_mixed_derivative = std::ranges::count_if(form.kinetic[a], is_zero) < axes - 1;
    if (has_mixed_derivative || (a == 2 && !is_zero(form.velocity[a]))) return {};
    const bool like_first = is_whole_line(model.axes[a]) && has_same_form(form.kinetic[a][a], form.kinetic[0][0]);
    if (a < turned && !like_first) return {};
    round.kinetic[a][a] = restate(form.kinetic[a][a]);
  }
  Model restated = in_chart(model, chart);
  if (round.has_velocity()) restated.potential = collected(restated.potential);
  auto coefficients = round.derivative_coefficients();
  coefficients.push_back(restated.potential);
  const auto depends_on_angle = [&](const Formula& f) { return f.depends_on(1) || (turned == 3 && f.depends_on(2)); };
  if (std::ranges::any_of(coefficients, depends_on_angle) || (turned == 3 && round.has_velocity())) return {};
  set_kinetic(round, restated);
  if (has_hard_walls(restated.potential)) restated = within_hard_walls(restated).value_or(restated);
  return Restatement{chart, std::move(restated)};
}

std::optional<Restatement> chart_about_origin(const Model& model) {
  const auto axes = static_cast<int>(model.axes.size());
  if (!model.kinetic || model.geometry != Geometry::cartesian || axes > 3 || model.potential.contains(Op::delta))
    return {};
  if (auto central = axes == 3 ? in_round_chart(model, Geometry::spherical) : std::nullopt) return central;
  return in_round_chart(model, axes == 2 ? Geometry::polar : Geometry::cylindrical);
}

std::map<std::string, double> labels_outside(const Model& model, const Chart& chart,
                                             const std::map<std::string, double>& labels) {
  if (keeps_azimuth(model, chart)) return labels;
  const std::size_t axes = model.axes.size();
  const bool cartesian = model.geometry == Geometry::cartesian;
  std::map<std::string, double> kept;
  const auto keep = [&](const std::string& inside, const std::string& outside) {
    if (const auto found = labels.find(inside); found != labels.end()) kept[outside] = found->second;
  };
  const auto parity = [&](bool own, std::size_t a) {
    return "parity_" + (own ? model.axes[a].name : std::string(1, "xyz"[a]));
  };
  for (std::size_t j = 0; j < axes; ++j) {
    for (std::size_t a = 0; a < axes; ++a) {
      if (abs(chart.rotation[j * axes + a]) != 1) continue;
      keep(parity(cartesian && chart.geometry == Geometry::cartesian, j), parity(cartesian, a));
    }
  }
  if (axes == 2 || chart.rotation.back() == 1) keep("m", "m");
  keep("l", "l");
  return kept;
}

}  // namespace ketgrid::detail::space
