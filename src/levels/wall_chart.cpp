#include <algorithm>
#include <cmath>
#include <utility>

#include "formula/polynomial.hpp"
#include "ketgrid/errors.hpp"
#include "problem/hard_walls.hpp"
#include "survey/chart.hpp"
#include "survey/directions.hpp"

namespace ketgrid::detail::space {
namespace {

/// A circle or a sphere, in two or three of the Cartesian axes.
struct Round {
  std::vector<int> axes{};
  Point centre{};
};

/// The first part of a formula that is a quadric in several variables. Whether it is round shows in its chart.
std::optional<Round> find_round(const Formula& f) {
  Round round{.axes = variables_of(f)};
  if (round.axes.size() < 2) return {};
  if (const auto polynomial = Polynomial::of(f); polynomial && polynomial->degree() == 2) {
    for (const int a : round.axes) {
      round.centre[a] = to_double(0 - polynomial->coefficient({a}) / (2 * polynomial->coefficient({a, a})));
      if (!isfinite(round.centre[a])) return {};
    }
    return round;
  }
  for (const auto& operand : f.operands()) {
    if (auto found = find_round(operand)) return found;
  }
  return {};
}

/// The range of an axis of the round, as a wall in the potential if it ends in the centre. Unset if it cannot be one.
std::optional<Formula> wall_of_range(const ModelAxis& axis, int variable, double centre) {
  if (axis.phase || !axis.breaks.empty()) return {};
  const bool from_centre = to_double(axis.lower) == centre;
  if (!from_centre && to_double(axis.upper) != centre) return Formula();
  if (const auto& condition = from_centre ? axis.left : axis.right; condition && condition->b != 0) return {};
  const Formula offset = Formula::variable(variable) - Formula::constant(centre);
  const Formula outside = Formula::apply(Op::less, {from_centre ? offset : -offset, Formula()});
  return Formula::apply(Op::select, {outside, Formula::constant(infinity), Formula()});
}

std::optional<Restatement> walled_in(const Model& model, const Chart& chart) {
  auto restated = within_hard_walls(in_chart(model, chart));
  return restated ? std::optional(Restatement{chart, std::move(*restated)}) : std::nullopt;
}

/// Polar, cylindrical or spherical coordinates about the centre, for a Cartesian model.
std::optional<Restatement> about_round(Model model, const Round& round) {
  const int axes = static_cast<int>(model.axes.size());
  if (axes > 3) return {};
  double room = infinity;
  for (const int a : round.axes) {
    const ModelAxis& axis = model.axes[a];
    const auto wall = wall_of_range(axis, a, round.centre[a]);
    if (!wall || axis.kinetic != model.axes[round.axes[0]].kinetic) return {};
    model.potential = model.potential + *wall;
    for (const Quad& end : {axis.lower, axis.upper}) {
      if (to_double(end) != round.centre[a]) room = std::min(room, abs(to_double(end) - round.centre[a]));
    }
    if (round.centre[a] < to_double(axis.lower) || round.centre[a] > to_double(axis.upper)) return {};
  }
  const bool cylinder = std::ssize(round.axes) < axes;
  const Geometry central = axes == 2 ? Geometry::polar : Geometry::spherical;
  const Geometry geometry = cylinder ? Geometry::cylindrical : central;
  const int height = cylinder ? 3 - round.axes[0] - round.axes[1] : 2;
  std::vector columns{unit_vector((height + 1) % 3), unit_vector((height + 2) % 3), unit_vector(height)};
  // Relative to the radius: a round wall may touch the end of a range.
  constexpr double rounding = 4 * epsilon<double>;
  // A sector must not straddle φ = 0.
  for (int quarter = 0; quarter < 4; ++quarter) {
    auto restatement = walled_in(model, make_chart(geometry, axes, round.centre, columns));
    if (restatement && restatement->model.axes[0].upper <= room * (1 + rounding)) return restatement;
    columns = {columns[1], shifted({}, columns[0], -1), columns[2]};
  }
  return {};
}

std::optional<Restatement> along_cartesian_walls(const Model& model) {
  std::vector<Point> normals;
  for (const auto& surface : wall_surfaces(model.potential)) {
    if (const auto round = find_round(surface)) {
      if (auto restatement = about_round(model, *round)) return restatement;
    }
    const auto polynomial = Polynomial::of(surface);
    if (!polynomial || polynomial->degree() != 1 || variables_of(surface).size() < 2) continue;
    Point& normal = normals.emplace_back();
    for (int a = 0; a < most_axes; ++a) normal[a] = to_double(polynomial->coefficient({a}));
  }
  const auto turned = turned_chart(model, {}, normals);
  return turned ? walled_in(model, *turned) : std::nullopt;
}

std::optional<Restatement> along_curvilinear_walls(const Model& model) {
  const int axes = static_cast<int>(model.axes.size());
  const auto unmoved = [&](Geometry geometry) { return make_chart(geometry, axes, {}, unit_vectors(axes)); };
  const int phi = Region(model).azimuth();
  for (int a = 0; a < axes; ++a) {
    const ModelAxis& axis = model.axes[a];
    if (a != phi && (axis.range_given || axis.kinetic != model.axes[0].kinetic)) return {};
  }
  if (axes == 3) {
    const Geometry other = model.geometry == Geometry::spherical ? Geometry::cylindrical : Geometry::spherical;
    if (auto restatement = walled_in(model, unmoved(other))) return restatement;
  }
  if (model.m || model.magnetic_field != 0 || model.axes[phi].range_given || model.axes[phi].phase != 0) return {};
  const Chart chart = unmoved(Geometry::cartesian);
  const Model cartesian = in_chart(model, chart);
  return Restatement{chart, within_hard_walls(cartesian).value_or(cartesian)};
}

}  // namespace

Restatement chart_along_walls(const Model& model) {
  std::optional<Restatement> restatement;
  if (model.geometry == Geometry::cartesian) {
    restatement = along_cartesian_walls(model);
  } else if (model.geometry != Geometry::sphere) {
    restatement = along_curvilinear_walls(model);
  }
  if (restatement) return *std::move(restatement);
  throw InputError(
      "the walls of inf have a shape that cannot be solved. They must leave one region: a box, or a disc, annulus, "
      "ball or cylinder in axes of one mass, which a range cuts only through its centre and which, with m or a field, "
      "lies about the z axis. "
      "For any other shape give the walls a finite height, and a loose tolerance");
}

}  // namespace ketgrid::detail::space
