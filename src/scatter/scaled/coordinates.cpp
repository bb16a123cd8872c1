#include "scatter/scaled/coordinates.hpp"

#include <algorithm>
#include <utility>

#include "problem/hamiltonian.hpp"
#include "problem/hard_walls.hpp"
#include "problem/identities.hpp"
#include "survey/chart.hpp"
#include "survey/directions.hpp"
#include "survey/explanation.hpp"
#include "survey/seeds.hpp"

namespace ketgrid::detail::space::scaled {
namespace {

Geometry round_geometry(int axes) { return axes == 2 ? Geometry::polar : Geometry::spherical; }

/// All of space, with one mass.
bool is_all_of_space(const Model& model) {
  return is_plain(model) && std::ranges::all_of(model.axes, [&](const ModelAxis& axis) {
           return !axis.range_given && axis.breaks.empty() && axis.phase.value_or(0) == 0 &&
                  axis.kinetic == model.axes[0].kinetic;
         });
}

bool has_valley(const Surveyed& problem) {
  const FarField& far = problem.far;
  return far.valley || far.has_aligned_valley || (problem.model.magnetic_field != 0 && isfinite(far.threshold));
}

std::vector<Point> pole_places(const Survey& survey) {
  std::vector<Point> places;
  for (const auto& critical : survey.critical_points) {
    if (critical.roughness() == Roughness::pole) places.push_back(critical.position);
  }
  return places;
}

/// Three directions, of which the last is an axis of symmetry through `centre`.
std::optional<std::vector<Point>> axial_frame(const Surveyed& problem, const Symmetries& symmetries,
                                              const Point& centre) {
  const Survey& survey = problem.lower.survey;
  const Field field(problem.lower.model.potential, most_variables);
  // The direction of a uniform field, from differences across the centre.
  Point slope{};
  for (int a = 0; a < most_variables; ++a) {
    constexpr double widths = 1024;  // So far out that the well leaves no rounding in them.
    const double step = widths * survey.main_well().width(0);
    slope[a] = field(shifted(centre, unit_vector(a), step)) - field(shifted(centre, unit_vector(a), -step));
  }
  std::vector directions{unit_vector(2), unit_vector(0), unit_vector(1), slope};
  for (const auto& place : pole_places(survey)) directions.push_back(shifted(place, centre, -1));
  for (const auto& direction : directions) {
    if (!(dot(direction, direction) > 0)) continue;
    auto frame = orthonormal({direction, unit_vector(0), unit_vector(1), unit_vector(2)});
    std::rotate(frame.begin(), frame.begin() + 1, frame.end());
    const auto onto_half_plane = [&](const Point& point) {
      const Point offset = shifted(point, centre, -1);
      const Point foot = shifted(centre, frame[2], dot(offset, frame[2]));
      return shifted(foot, frame[0], std::hypot(dot(offset, frame[0]), dot(offset, frame[1])));
    };
    if (symmetries.invariant_under(onto_half_plane)) return frame;
  }
  return {};
}

/// The point about which kinks that follow no Cartesian axis are circles or spheres.
std::optional<Point> centre_of_kinks(const Model& model, const Point& guess) {
  if (!has_mixed_kinks(model)) return {};
  const int axes = static_cast<int>(model.axes.size());
  auto centres = argument_centres(model, {});
  centres.insert(centres.begin(), {guess, Point{}});
  const auto found = std::ranges::find_if(centres, [&](const Point& centre) {
    return !has_mixed_kinks(in_chart(model, make_chart(round_geometry(axes), axes, centre, unit_vectors(axes))));
  });
  return found == centres.end() ? std::nullopt : std::optional(*found);
}

/// An axis of symmetry leaves two variables of three. A radius resolves a pole or a round kink, and in space
/// it needs far less work than three axes that do not separate.
std::optional<Restatement> chart_for_cartesian(const Surveyed& problem) {
  const Model& model = problem.model;
  const Survey& survey = problem.lower.survey;
  const int axes = static_cast<int>(model.axes.size());
  const Symmetries symmetries(problem.lower.model, survey);
  const auto poles = pole_places(survey);
  Point centre = poles.empty() ? survey.main_well().position : poles[0];
  for (int a = 0; a < axes && poles.size() != 1; ++a) centre[a] = symmetries.mirror(a).value_or(centre[a]);
  const auto kinks_centre = centre_of_kinks(model, centre);
  const bool round_kinks = kinks_centre && poles.empty();
  if (round_kinks) centre = *kinks_centre;
  const bool straight_edges = has_kinks(model.potential) && !kinks_centre;
  const bool may_be_round = !has_valley(problem) && poles.size() <= 1;
  const bool central = symmetries.invariant_under([&](const Point& point) {
    const Point offset = shifted(point, centre, -1);
    return shifted(centre, unit_vector(0), sqrt(dot(offset, offset)));
  });
  const bool needs_radius = !poles.empty() || round_kinks;
  const auto frame = axes == 3 ? axial_frame(problem, symmetries, centre) : std::nullopt;
  const bool spreads =
      axes == 3 && !straight_edges && !symmetries.separate() && (!frame || isfinite(problem.far.threshold));
  std::optional<Chart> chart;
  if (central || (may_be_round && (needs_radius || spreads))) {
    chart = make_chart(round_geometry(axes), axes, centre, frame.value_or(unit_vectors(axes)));
  } else if (frame) {
    chart = make_chart(Geometry::cylindrical, axes, centre, *frame);
  } else if (problem.far.valley && !problem.far.has_aligned_valley) {
    chart = turned_chart(model, {}, {*problem.far.valley});
  }
  if (!chart) return {};
  Model restated = in_chart(model, *chart);
  // What is left of φ about an axis of symmetry is the rounding of the frame.
  if (frame || central) restated.potential = with_value(restated.potential, azimuth_of(chart->geometry), {});
  return Restatement{*chart, std::move(restated)};
}

/// For a curvilinear problem, with the same z axis.
std::optional<Chart> chart_about_axis(const Surveyed& problem) {
  const Geometry geometry = problem.model.geometry;
  const auto poles = pole_places(problem.lower.survey);
  if (geometry == Geometry::spherical && has_valley(problem))
    return make_chart(Geometry::cylindrical, 3, {}, unit_vectors(3));
  if (geometry == Geometry::cylindrical && !has_valley(problem) && poles.size() == 1 && poles[0][0] == 0)
    return make_chart(Geometry::spherical, 3, {0, 0, poles[0][2]}, unit_vectors(3));
  return {};
}

}  // namespace

Charted in_best_coordinates(const Model& model, const Control& control) {
  const auto adopt = [&](Restatement restatement) {
    explain_chart(control, restatement, "which follow the potential better");
    return Charted{survey_open_problem(std::move(restatement.model), control), std::move(restatement.chart)};
  };
  if (has_hard_walls(model.potential)) {
    if (model.kinetic) throw InputError("with this kinetic term, give the walls of inf as ranges of the axes");
    return adopt(chart_along_walls(model));
  }
  auto round = chart_about_origin(model);
  Charted charted = round ? adopt(std::move(*round)) : Charted{survey_open_problem(model, control)};
  const Model own = charted.problem.model;
  if (!is_all_of_space(own) || charted.problem.far.threshold == infinity) return charted;
  const int axes = static_cast<int>(own.axes.size());
  if (own.geometry == Geometry::cartesian) {
    const auto restatement = chart_for_cartesian(charted.problem);
    return restatement ? adopt(*restatement) : charted;
  }
  if (own.m || own.magnetic_field != 0 || is_independent_of(make_form(own), own.axes, azimuth_of(own.geometry))) {
    const auto chart = chart_about_axis(charted.problem);
    return chart ? adopt({*chart, in_chart(own, *chart)}) : charted;
  }
  // It depends on φ, and may have another axis or a valley.
  const Chart plain = make_chart(Geometry::cartesian, axes, {}, unit_vectors(axes));
  const bool round_edges =
      std::ranges::any_of(charted.problem.lower.survey.edges, [](const auto& edges) { return !edges.empty(); });
  if (round_edges && has_kinks(own.potential)) return charted;
  const Surveyed cartesian = survey_open_problem(in_chart(own, plain), control.quiet());
  const auto restatement = chart_for_cartesian(cartesian);
  if (!restatement) return has_valley(cartesian) ? adopt({plain, cartesian.model}) : charted;
  return restatement->chart == make_chart(own.geometry, axes, {}, unit_vectors(axes)) ? charted : adopt(*restatement);
}

}  // namespace ketgrid::detail::space::scaled
