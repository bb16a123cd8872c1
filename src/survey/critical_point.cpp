#include "survey/critical_point.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "survey/pole.hpp"
#include "survey/zero_point.hpp"

namespace ketgrid::detail::space {
namespace {

/// The ratio of two distances on a ray, and the number of such steps to either side of the length that is expected.
constexpr double ray_ratio = 4;
constexpr int usual_ray_steps = 14, wide_ray_steps = 40;
/// Relative to a coordinate: a shorter step is spoilt by its rounding.
constexpr double least_relative_step = 1e-13;
/// Where V does most of its changing within some distance, the width is one part in so many of that.
constexpr double saturation_parts = 3;
/// A state at a pole is this much wider than the length over which V changes by c/h².
constexpr double pole_widening = 4;
/// Where V changes by more than this many c/h² within h, no state enters a repulsive core.
constexpr double core_action = 1e3;
/// From this many on, a pole's formula may have lost its digits.
constexpr double inner_core_action = 1e12;

/// V at distances that grow by the factor `ray_ratio`, in one direction from a point.
struct Ray {
  std::vector<double> distances;
  std::vector<double> values;

  Ray(const Region& region, const Field& field, const Point& position, int axis, int side, double length, int steps) {
    // Of the way to the end of the range, on which V may be singular.
    constexpr double farthest_share = 0.99;
    const double room = region.periodic(axis) ? region.length(axis) / 2 : abs(region.end(axis, side) - position[axis]);
    const double longest = std::min(farthest_share * room, length * pow(ray_ratio, steps));
    const double shortest =
        std::max(least_relative_step * abs(position[axis]), std::min(length, room) * pow(ray_ratio, -steps));
    for (double h = longest; h > shortest; h /= ray_ratio) distances.push_back(h);
    std::ranges::reverse(distances);
    std::vector<Point> points(distances.size(), position);
    for (std::size_t k = 0; k < points.size(); ++k) {
      points[k][axis] += side == 0 ? -distances[k] : distances[k];
      if (region.periodic(axis)) points[k] = region.confined(points[k]);
    }
    values = field(points);
  }

  /// The change from one distance to the next; 0 if it could be rounding.
  [[nodiscard]] double rise(std::size_t k) const {
    constexpr double rounding = 1e-14;  // Relative to V.
    const double change = abs(values[k] - values[k - 1]);
    if (!isfinite(change)) return isfinite(values[k - 1]) ? infinity : 0;
    return change > rounding * abs(values[k]) ? change : 0;
  }

  /// V does most of its changing by this distance. A slope that curvature merely turns around does not count.
  [[nodiscard]] bool saturates_at(std::size_t k) const {
    // Relative to V: a smaller rise is too near to rounding to be compared with others.
    constexpr double least_rise = 1e-9;
    if (k < 3 || k + 2 >= values.size() || rise(k) < least_rise * abs(values[k])) return false;
    if (rise(k) <= rise(k - 1) || rise(k) < rise(k + 1)) return false;
    // A logarithm rises equally on all steps. The change may be shared by two.
    constexpr double above_logarithm = 1.2;
    if (rise(k) <= above_logarithm * std::min(rise(k + 1), rise(k + 2))) return false;
    const bool turns = (values[k] > values[k - 1]) != (values[k + 2] > values[k + 1]);
    // The rises of a slope grow by the ratio of the distances.
    constexpr double above_slope = 2 * ray_ratio;
    return !turns || rise(k + 2) < rise(k) || rise(k - 1) > above_slope * rise(k - 2);
  }

  [[nodiscard]] std::optional<double> width(double kinetic) const {
    // The action is the change of V in units of c/h². Two that agree to the first share are those of a pole, and the
    // rest of V shows once it adds the second.
    constexpr double pole_agreement = 0.01, least_share_of_pole = 0.02;
    // An action sets a length only if it grows by this factor in a step, or saturates above the least one.
    constexpr double least_growth = 1.5, least_action = 1e-13;
    if (values.size() < 3) return {};
    const auto signed_action = [&](std::size_t k) {
      return std::copysign(rise(k), values[k] - values[k - 1]) * square(distances[k]) / kinetic;
    };
    // No state sees what lies far inside a core, which may be only rounding.
    std::size_t first = 2;
    double lowest = infinity;
    for (std::size_t k = 1; k < values.size(); ++k) {
      lowest = std::fmin(lowest, values[k - 1]);
      if (values[k] < lowest && -signed_action(k) > inner_core_action) first = k + 1;
    }
    // An inverse-square pole has the same action at every distance, and sets no length.
    const double pole = abs(signed_action(2) / signed_action(1) - 1) < pole_agreement ? signed_action(2) : 0;
    const auto action = [&](std::size_t k) { return abs(signed_action(k) - pole); };
    for (std::size_t k = first; k < values.size(); ++k) {
      if (pole == 0 && action(k - 1) >= core_action && action(k) < core_action) return distances[k - 2];
      if (action(k) >= std::max(1.0, least_share_of_pole * abs(pole)) && action(k) > least_growth * action(k - 1)) {
        const bool gradual = action(k - 1) > 0 && isfinite(action(k));
        const double share = gradual ? std::min(log(action(k)) / log(action(k) / action(k - 1)), 1.0) : 0.5;
        return distances[k] * pow(ray_ratio, -share);
      }
      if (action(k) > least_action && saturates_at(k)) return distances[k] / saturation_parts;
    }
    return {};
  }

  [[nodiscard]] double highest_within(double distance) const {
    double highest = -infinity;
    for (std::size_t k = 0; k < values.size() && distances[k] <= distance; ++k) highest = std::max(highest, values[k]);
    return highest;
  }
};

/// V at −h, 0 and h along an axis. At an end of the range it is continued as a straight line.
std::array<double, 3> stencil(const Region& region, const Field& field, const Point& position, int axis, double h) {
  std::vector<Point> points(3, position);
  points[0][axis] -= h;
  points[2][axis] += h;
  const bool below = points[0][axis] < region.end(axis, 0);
  const bool above = points[2][axis] > region.end(axis, 1);
  for (auto& point : points) point = region.confined(point);
  const auto v = field(points);
  if (region.periodic(axis)) return {v[0], v[1], v[2]};
  if (below) return {isfinite(v[1]) ? 2 * v[1] - v[2] : v[2], v[1], v[2]};
  if (above) return {v[0], v[1], isfinite(v[1]) ? 2 * v[1] - v[0] : v[0]};
  return {v[0], v[1], v[2]};
}

/// As h shrinks, V's changes persist near a pole, and its second differences fall more slowly than h² at a kink.
Roughness roughness_at(const Region& region, const Field& field, const Point& position, int axis, double width) {
  // The step h, in widths, and the ratio of each of the four steps to the one before.
  constexpr double step = 1e-5, ratio = 10;
  // Changes count above these shares of V and of c/width².
  constexpr double rounding = 1e-12, least_change = 1e-7;
  // Toward a pole a change keeps these shares of the one before; a logarithm keeps all of it.
  constexpr double outer_share = 0.7, inner_share = 0.5;
  // From one step to the next, second differences fall by 10 at a kink and by 100 where V is smooth.
  constexpr double smooth_fall = 30;
  const double h = std::max(step * width, least_relative_step * abs(position[axis]));
  const auto nearest = stencil(region, field, position, axis, h / ratio);
  const auto near = stencil(region, field, position, axis, h);
  const auto middle = stencil(region, field, position, axis, ratio * h);
  const auto far = stencil(region, field, position, axis, ratio * ratio * h);
  const double noise = rounding * abs(far[0]) + least_change * region.kinetic(position, axis) / square(width);
  for (const int k : {0, 2}) {
    const double inner = abs(near[k] - middle[k]);
    // Beside a minimum, one of the changes can vanish by chance.
    const bool persists =
        inner > outer_share * abs(middle[k] - far[k]) && !(abs(nearest[k] - near[k]) < inner_share * inner);
    if (inner > noise && persists) return Roughness::pole;
  }
  const auto bend = [](const std::array<double, 3>& v) { return abs(v[0] + v[2] - 2 * v[1]); };
  return bend(middle) > noise && bend(middle) > bend(far) / smooth_fall ? Roughness::kink : Roughness::smooth;
}

double capped(const Region& region, int axis, double width) {
  // A state that fills a finite range changes over a quarter of it.
  constexpr double range_parts = 4;
  return std::min(width, region.length(axis) / range_parts);
}

Anchor measure_edge(const Region& region, const Field& field, const CriticalPoint& place, int axis, double length) {
  // In units of `length`: the bounds of the width to either side of an edge.
  constexpr double narrowest = 1e-7, widest = 3;
  const Point& position = place.position;
  const std::array rays{Ray(region, field, position, axis, 0, length, usual_ray_steps),
                        Ray(region, field, position, axis, 1, length, usual_ray_steps)};
  const double kinetic = region.kinetic(position, axis);
  Anchor anchor{.position = position[axis], .roughness = Roughness::kink};
  for (const int side : {0, 1})
    anchor.widths[side] = std::min(rays[side].width(kinetic).value_or(infinity), widest * length);
  if (roughness_at(region, field, position, axis, length) == Roughness::pole) {
    if (!is_impenetrable(region, field, place, axis)) anchor.roughness = Roughness::pole;
  } else if (!rays[0].values.empty() && !rays[1].values.empty()) {
    // A state decays into a step over √(c/height).
    const double step = rays[1].values.front() - rays[0].values.front();
    double& high_side = anchor.widths[step > 0 ? 1 : 0];
    if (isfinite(step)) high_side = std::min(high_side, sqrt(kinetic / abs(step)));
  }
  for (double& width : anchor.widths) width = std::max(capped(region, axis, width), narrowest * length);
  return anchor;
}

}  // namespace

Roughness CriticalPoint::roughness() const { return std::ranges::max(anchors, {}, &Anchor::roughness).roughness; }

bool CriticalPoint::holds(const Region& region, const Point& point, double widths) const {
  for (int a = 0; a < region.axes(); ++a) {
    const double offset = point[a] - position[a];
    const double distance = abs(region.periodic(a) ? std::remainder(offset, region.length(a)) : offset);
    if (distance > widths * width(a) && region.metric(position, a) > Region::least_metric) return false;
  }
  return true;
}

Point CriticalPoint::random_point(const Region& region, double widths, Noise& noise) const {
  Point point = position;
  for (int a = 0; a < region.axes(); ++a) {
    const double lower = std::max(position[a] - widths * width(a), region.end(a, 0));
    const double upper = std::min(position[a] + widths * width(a), region.end(a, 1));
    point[a] = std::lerp(lower, upper, (1 + noise()) / 2);
  }
  return point;
}

/// At the origin every angle names the same point. One along the floor of a valley would give the radius no scale.
static Point away_from_valleys(const Region& region, const Field& field, const Point& position, double length) {
  if (!region.radial(0) || position[0] != 0) return position;
  // Angles at this share of their ranges follow no symmetry. They are taken if they give a width so many times less.
  constexpr double generic_share = 0.3713, narrowing = 30;
  Point turned = position;
  for (const int a : {region.azimuth(), region.colatitude()}) {
    if (a >= 0) turned[a] = region.end(a, 0) + generic_share * region.length(a);
  }
  const auto width = [&](const Point& point) {
    return Ray(region, field, point, 0, 1, length, wide_ray_steps).width(region.kinetic(0)).value_or(infinity);
  };
  return narrowing * width(turned) < width(position) ? turned : position;
}

namespace {

/// A critical point, before allowance is made for a pole.
struct Measurement {
  CriticalPoint critical;
  double zero_point;
  double nearby;  ///< The least value of V one width away.
  double depth;   ///< The least that V rises nearby along an axis.
};

Measurement measure_lengths(const Model& model, const Field& field, const Point& place, const Point& lengths,
                            bool wide_search) {
  // In widths: how far out the depth is measured.
  constexpr double depth_reach = 8;
  // Relative to V: a smaller rise could be rounding.
  constexpr double least_rise = 1e-13;
  const Region region(model);
  const Point position = away_from_valleys(region, field, place, lengths[0]);
  CriticalPoint critical{.position = position, .value = field(position)};
  double zero_point = 0;
  double nearby = infinity;
  double least_depth = infinity;
  for (int a = 0; a < region.axes(); ++a) {
    const double kinetic = region.kinetic(position, a);
    const int steps = wide_search ? wide_ray_steps : usual_ray_steps;
    const std::array rays{Ray(region, field, position, a, 0, lengths[a], steps),
                          Ray(region, field, position, a, 1, lengths[a], steps)};
    const std::array found{rays[0].width(kinetic), rays[1].width(kinetic)};
    Anchor& anchor = critical.anchors[a] = {.position = position[a]};
    critical.flat[a] = isinf(region.length(a)) && !found[0] && !found[1];
    double depth = infinity;
    for (const int side : {0, 1}) {
      const double flat = isfinite(region.length(a)) ? infinity : lengths[a];
      anchor.widths[side] = capped(region, a, found[side].value_or(found[1 - side].value_or(flat)));
      if (region.radial(a) && model.magnetic_field != 0) {
        anchor.widths[side] = std::min(anchor.widths[side], sqrt(2 / abs(to_double(model.magnetic_field))));
      }
      if (rays[side].values.empty()) continue;
      depth = std::min(depth, rays[side].highest_within(depth_reach * anchor.widths[side]) - critical.value);
      const bool rises = rays[side].highest_within(infinity) > critical.value + least_rise * abs(critical.value);
      if (isinf(region.end(a, side)) && !rises) critical.is_minimum = false;
    }
    least_depth = std::min(least_depth, depth);
    if (!isfinite(kinetic) || region.metric(position, a) < Region::least_metric) continue;
    anchor.roughness = roughness_at(region, field, position, a, critical.width(a));
    if (anchor.roughness == Roughness::pole) {
      for (double& width : anchor.widths) width = capped(region, a, pole_widening * width);
    }
    const int inside = position[a] + critical.width(a) <= region.end(a, 1) ? 2 : 0;
    if (const double v = stencil(region, field, position, a, critical.width(a))[inside]; isfinite(v))
      nearby = std::min(nearby, v);
    // Near the axis, a state is as wide around it as it is along the radius.
    const double metric_floor = region.is_angle(a) ? square(critical.width(0)) : 0;
    const double own =
        region.kinetic(a) / (square(critical.width(a)) * std::max(region.metric(position, a), metric_floor));
    critical.kinetic_scale += own;
    zero_point += std::min(own, std::max(0.0, depth));
  }
  return {critical, zero_point, nearby, least_depth};
}

}  // namespace

CriticalPoint measure_critical_point(const Model& model, const Field& given, const Point& place, const Point& lengths,
                                     bool wide_search, const SurveyControl& control) {
  // At a pole, the level is guessed to lie one part in so many of the kinetic energy above V nearby.
  constexpr double pole_zero_point_parts = 3;
  // Elsewhere no level is taken to have less than this share of the zero-point energy that the widths suggest.
  constexpr double least_zero_point_share = 0.3;
  const Region region(model);
  Measurement measurement = measure_lengths(model, given, place, lengths, wide_search);
  auto& [critical, zero_point, nearby, depth] = measurement;
  const bool cancels = loses_digits(region, given, critical);
  const Field field = cancels ? given.in_quad() : given;
  if (cancels) {
    measurement = measure_lengths(model, field, locate_pole(region, field, critical), lengths, wide_search);
    critical.cancels = true;
  }
  refuse_collapse(model, critical, control);
  const bool pole = critical.roughness() == Roughness::pole;
  const Point& position = critical.position;
  const bool attractive = pole && (critical.value <= nearby || is_attractive(region, field, critical));
  if (pole || !isfinite(critical.value)) {
    critical.value = nearby;
    critical.is_minimum = attractive;
    zero_point = critical.kinetic_scale / pole_zero_point_parts;
  }
  critical.energy = critical.value + zero_point;
  critical.floor = attractive ? -infinity
                              : critical.value + std::max(least_zero_point_share * zero_point,
                                                          least_zero_point(region, field, critical, depth));
  for (int a = 0; a < region.axes(); ++a) {
    // States vanish there, and are as smooth beside it as they are at a wall.
    Roughness& roughness = critical.anchors[a].roughness;
    if (roughness == Roughness::pole && is_impenetrable(region, field, critical, a)) roughness = Roughness::kink;
  }
  if (region.radial(0) && position[0] == 0 && region.geometry() != Geometry::cylindrical && pole) {
    // A Coulomb centre is smooth in the radius.
    for (auto& anchor : critical.anchors) anchor.roughness = std::min(anchor.roughness, Roughness::kink);
  }
  return critical;
}

void narrow_to_bump(const Region& region, const Field& bump, CriticalPoint& critical) {
  for (int a = 0; a < region.axes(); ++a) {
    if (!bump.formula().depends_on(a) || region.metric(critical.position, a) < Region::least_metric) continue;
    for (const int side : {0, 1}) {
      double& width = critical.anchors[a].widths[side];
      const Ray ray(region, bump, critical.position, a, side, width, usual_ray_steps);
      std::size_t k = 0;
      while (k < ray.values.size() && !ray.saturates_at(k)) ++k;
      if (k < ray.values.size() && ray.distances[k] < width) width = ray.distances[k] / saturation_parts;
    }
  }
}

std::vector<Anchor> measure_edges(const Region& region, const Field& field, const CriticalPoint& main_well, int axis,
                                  const std::vector<Feature>& features, double length) {
  // In widths: the line passes beside the well, whose centre may be a pole.
  constexpr double side_step = 0.1;
  Point point = main_well.position;
  for (int b = 0; b < region.axes(); ++b) point[b] += side_step * main_well.width(b);
  std::vector<Anchor> edges;
  for (const auto& feature : features) {
    point[axis] = to_double(feature.position);
    const bool on_axis = region.is_on_axis(axis, point[axis]);
    const CriticalPoint place{.position = region.confined(point), .anchors = main_well.anchors};
    if (feature.rough && !on_axis) edges.push_back(measure_edge(region, field, place, axis, length));
  }
  return edges;
}

std::string describe_point(const Model& model, const Point& point) {
  std::string text;
  for (std::size_t a = 0; a < model.axes.size(); ++a) {
    text += fmt::format("{}{} = {:.6g}", a == 0 ? "" : ", ", model.axes[a].name, point[a]);
  }
  return text;
}

}  // namespace ketgrid::detail::space
