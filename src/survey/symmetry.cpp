#include "survey/symmetry.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "formula/algebra.hpp"
#include "formula/polynomial.hpp"
#include "problem/identities.hpp"

namespace ketgrid::detail::space {
namespace {

/// The corners between edges multiply from axis to axis.
constexpr std::size_t most_edge_points = 4000;
/// In widths: how far to either side of a jump V is sampled.
constexpr double edge_clearance = 1e-10;

/// To either side of each.
std::vector<double> beside_edges(const std::vector<Anchor>& edges) {
  constexpr double rounding = 1e-14;  // Of the edge's position, relative to it.
  std::vector<double> places;
  for (const auto& edge : edges) {
    for (const double offset : {-edge_clearance * edge.widths[0], edge_clearance * edge.widths[1]})
      places.push_back(edge.position + offset + std::copysign(rounding * edge.position, offset));
  }
  return places;
}

/// The edges cut space into cells, and a branch may hold in one alone. These are the corners of all cells.
void add_points_at_edges(const Region& region, const Survey& survey, std::vector<Point>& points) {
  std::vector corners{points.front()};
  for (int a = 0; a < region.axes(); ++a) {
    const auto places = beside_edges(survey.edges[a]);
    if (places.empty() || places.size() * corners.size() > most_edge_points) continue;
    for (Point corner : std::exchange(corners, {})) {
      for (const double place : places) {
        corner[a] = place;
        corners.push_back(region.confined(corner));
      }
    }
  }
  points.insert(points.end(), corners.begin(), corners.end());
}

/// How often the scales about the main well are sampled. An asymmetry hides more easily behind a kink, or in code.
int test_repeats(const Model& model, const Survey& survey) {
  constexpr int for_code = 100, if_rough = 10;
  if (calls_code(model.potential)) return for_code;
  return survey.rough() ? if_rough : 1;
}

std::vector<Point> test_points(const Region& region, const Survey& survey, int repeats) {
  // Points lie within 2^power widths of the main well: several at each near scale, and one at each far one.
  constexpr int least_power = -2, first_far_power = 5, end_power = 9, points_a_near_scale = 4;
  // In its widths, about every critical point.
  constexpr std::array reaches{0.1, 0.5, 1.0, 2.0};
  constexpr double rounding = 1e-13;  // Of the place of a crossing, relative to it.
  Noise noise;
  std::vector<Point> points;
  const auto near = [&](const CriticalPoint& critical, double widths) {
    return critical.random_point(region, widths, noise);
  };
  for (int repeat = 0; repeat < repeats; ++repeat) {
    for (int power = least_power; power < end_power; ++power) {
      for (int k = 0; k < (power < first_far_power ? points_a_near_scale : 1); ++k)
        points.push_back(near(survey.main_well(), std::ldexp(1.0, power)));
    }
  }
  for (const auto& critical : survey.critical_points) {
    for (const double widths : reaches) points.push_back(near(critical, widths));
    for (int a = 0; a < region.axes() && points.size() < most_edge_points; ++a) {
      for (const double place : beside_edges(survey.edges[a])) {
        Point point = near(critical, 1);
        point[a] = place;
        points.push_back(region.confined(point));
      }
    }
  }
  add_points_at_edges(region, survey, points);
  // A sample of one factor may lie on a zero of another, such as the floor of a valley.
  for (const auto& sample : survey.branches.points) {
    points.push_back(sample);
    for (int a = 0; a < region.axes(); ++a) {
      Point beside = sample;
      beside[a] += noise() * survey.main_well().width(a) / 2;
      points.push_back(region.confined(beside));
    }
  }
  for (const auto& [point, axis, aligned] : survey.crossings) {
    for (const double side : {-1.0, 1.0}) {
      Point beside = point;
      beside[axis] += side * (edge_clearance * survey.main_well().width(axis) + rounding * abs(point[axis]));
      points.push_back(region.confined(beside));
    }
  }
  return points;
}

/// Each end condition is the mirror image of the other.
bool ends_match(const ModelAxis& axis) {
  if (axis.phase) return *axis.phase == 0;
  const Robin left = axis.left.value_or(Robin{});
  const Robin right = axis.right.value_or(Robin{});
  return isinf(axis.lower) == isinf(axis.upper) && left.a * right.b == -right.a * left.b;
}

}  // namespace

Symmetries::Symmetries(const Model& model, const Survey& survey, std::optional<RestOfOperator> rest)
    : model_(model),
      survey_(survey),
      rest_(std::move(rest)),
      region_(model),
      evaluator_(model.potential),
      points_(test_points(region_, survey, test_repeats(model, survey))),
      here_(sample([](const Point& point) { return point; })) {}

Symmetries::Sampled Symmetries::sample(const std::function<Point(const Point&)>& map) const {
  std::vector<Point> points(points_.size());
  std::ranges::transform(points_, points.begin(), map);
  Sampled sampled{std::vector<double>(points.size()), std::vector<double>(points.size())};
  evaluator_(PointColumns(points, region_.axes()).columns, sampled.values, sampled.errors);
  // Shares of V and the kinetic energy. Of the rounding inside the user's code nothing is known.
  constexpr double rounding_of_code = 4e-15, least_rounding = 1e-16;
  // On the evaluator's bound, as the mapped point is rounded too.
  constexpr double safety = 4;
  const double unknown = calls_code(model_.potential) ? rounding_of_code : least_rounding;
  for (std::size_t i = 0; i < points.size(); ++i) {
    // A bound that has overflowed excuses nothing.
    const double rounding = isfinite(sampled.errors[i]) ? safety * sampled.errors[i] : 0;
    sampled.errors[i] = rounding + unknown * (abs(sampled.values[i]) + survey_.main_well().kinetic_scale);
  }
  return sampled;
}

bool Symmetries::invariant_under(const std::function<Point(const Point&)>& map) const {
  const auto there = sample(map);
  for (std::size_t i = 0; i < points_.size(); ++i) {
    if (isfinite(here_.values[i]) != isfinite(there.values[i])) return false;
    if (abs(here_.values[i] - there.values[i]) > here_.errors[i] + there.errors[i]) return false;
  }
  return true;
}

bool Symmetries::independent_of(int axis) const {
  if (rest_ && !rest_->is_independent_of(axis)) return false;
  return !model_.potential.depends_on(axis) || invariant_under([&](Point point) {
    point[axis] = points_.front()[axis];
    return point;
  });
}

std::vector<double> Symmetries::mirror_candidates(int axis) const {
  if (isfinite(region_.length(axis))) return {to_double((model_.axes[axis].lower + model_.axes[axis].upper) / 2)};
  std::vector<double> candidates{0, survey_.main_well().position[axis]};
  const auto& features = survey_.features[axis];
  if (!features.empty()) candidates.push_back(to_double((features.front().position + features.back().position) / 2));
  // Each candidate costs V at all test points.
  constexpr std::size_t most_features = 6;
  for (std::size_t k = 0; k < features.size() && k < most_features; ++k)
    candidates.push_back(to_double(features[k].position));
  return candidates;
}

std::optional<double> Symmetries::mirror(int axis) const {
  if (region_.radial(axis) || !ends_match(model_.axes[axis])) return {};
  if (axis == region_.azimuth() && model_.magnetic_field != 0) return {};
  constexpr double rounding = 1e-15;  // Of cos(π/2).
  std::vector<double> tried;
  for (const double centre : mirror_candidates(axis)) {
    if (std::ranges::count(tried, centre) > 0) continue;
    tried.push_back(centre);
    if (axis == region_.colatitude() && abs(cos(centre)) > rounding) continue;
    const auto reflect = [&](Point point) {
      point[axis] = 2 * centre - point[axis];
      return point;
    };
    if (invariant_under(reflect) && (!rest_ || rest_->has_mirror(axis, centre))) return centre;
  }
  return {};
}

std::optional<std::vector<Formula>> Symmetries::separate() const {
  // Samples in double cannot rule out a coupling that matters at a finer tolerance.
  constexpr double finest_tolerance = 1e-13;
  const int axes = region_.axes();
  if (!isfinite(here_.values[0]) || model_.tolerance < finest_tolerance) return {};
  const Point& base = points_.front();
  Sampled rest = here_;
  std::vector<Formula> terms(axes);
  for (int a = 0; a < axes; ++a) {
    if (a > 0 && region_.is_angle(a)) continue;
    const auto cut = sample([&](const Point& point) {
      Point on_cut = base;
      on_cut[a] = point[a];
      return on_cut;
    });
    const double shared = a == 0 ? 0 : here_.values[0];
    for (std::size_t i = 0; i < points_.size(); ++i) {
      rest.values[i] -= cut.values[i] - shared;
      rest.errors[i] += cut.errors[i] + here_.errors[0];
    }
    std::vector<Formula> variables;
    for (int b = 0; b < axes; ++b) variables.push_back(b == a ? Formula::variable(a) : Formula::constant(base[b]));
    terms[a] = model_.potential.substitute(variables) - Formula::constant(shared);
  }
  for (std::size_t i = 0; i < points_.size(); ++i) {
    if (isfinite(here_.values[i]) && !(abs(rest.values[i]) <= rest.errors[i])) return {};
  }
  return terms;
}

std::optional<std::vector<Formula>> separate_by_form(const Formula& potential, int axes) {
  std::vector<Formula> terms(axes);
  for (const auto& summand : summands(potential)) {
    const auto variables = variables_of(summand);
    if (variables.size() > 1) return {};
    Formula& term = terms[variables.empty() ? 0 : variables[0]];
    term = term + summand;
  }
  return terms;
}

}  // namespace ketgrid::detail::space
