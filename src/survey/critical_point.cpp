#include "survey/critical_point.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "survey/pole.hpp"
#include "survey/zero_point.hpp"

namespace ketgrid::detail::space {
namespace {

constexpr double rung = 4;
/// A state at a pole is this much wider than the length over which V changes by c/h².
constexpr double pole_widening = 4;
/// Where V changes by more than this many c/h² within h, no state enters a repulsive core.
constexpr double core_action = 1e3;
/// From this many on, a pole's formula may have lost its digits.
constexpr double inner_core_action = 1e12;

/// V at distances that grow by the factor `rung`, in one direction from a point.
struct Ray {
  std::vector<double> distances;
  std::vector<double> values;

  Ray(const Region& region, const Field& field, const Point& position, int axis, int side, double length, int rungs) {
    const double room = region.periodic(axis) ? region.length(axis) / 2 : abs(region.end(axis, side) - position[axis]);
    const double longest = std::min(0.99 * room, length * pow(rung, rungs));
    const double shortest = std::max(1e-13 * abs(position[axis]), std::min(length, room) * pow(rung, -rungs));
    for (double h = longest; h > shortest; h /= rung) distances.push_back(h);
    std::ranges::reverse(distances);
    std::vector<Point> points(distances.size(), position);
    for (std::size_t k = 0; k < points.size(); ++k) {
      points[k][axis] += side == 0 ? -distances[k] : distances[k];
      if (region.periodic(axis)) points[k] = region.confined(points[k]);
    }
    values = field(points);
  }

  /// The change from one rung to the next; 0 if it could be rounding.
  [[nodiscard]] double rise(std::size_t k) const {
    const double change = abs(values[k] - values[k - 1]);
    if (!isfinite(change)) return isfinite(values[k - 1]) ? infinity : 0;
    return change > 1e-14 * abs(values[k]) ? change : 0;
  }

  /// V does most of its changing by this rung. A slope that curvature merely turns around does not count.
  [[nodiscard]] bool saturates_at(std::size_t k) const {
    if (k < 3 || k + 2 >= values.size() || rise(k) < 1e-9 * abs(values[k])) return false;
    if (rise(k) <= rise(k - 1) || rise(k) < rise(k + 1)) return false;
    // A logarithm rises equally on all rungs. The change may be shared by two.
    if (rise(k) <= 1.2 * std::min(rise(k + 1), rise(k + 2))) return false;
    const bool turns = (values[k] > values[k - 1]) != (values[k + 2] > values[k + 1]);
    return !turns || rise(k + 2) < rise(k) || rise(k - 1) > 2 * rung * rise(k - 2);
  }

  [[nodiscard]] std::optional<double> width(double kinetic) const {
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
    const double pole = abs(signed_action(2) / signed_action(1) - 1) < 0.01 ? signed_action(2) : 0;
    const auto action = [&](std::size_t k) { return abs(signed_action(k) - pole); };
    for (std::size_t k = first; k < values.size(); ++k) {
      if (pole == 0 && action(k - 1) >= core_action && action(k) < core_action) return distances[k - 2];
      if (action(k) >= std::max(1.0, 0.02 * abs(pole)) && action(k) > 1.5 * action(k - 1)) {
        const bool gradual = action(k - 1) > 0 && isfinite(action(k));
        const double share = gradual ? std::min(log(action(k)) / log(action(k) / action(k - 1)), 1.0) : 0.5;
        return distances[k] * pow(rung, -share);
      }
      if (action(k) > 1e-13 && saturates_at(k)) return distances[k] / 3;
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
  const std::array outside{points[0][axis]<region.end(axis, 0), points[2][axis]> region.end(axis, 1)};
  for (auto& point : points) point = region.confined(point);
  const auto v = field(points);
  if (region.periodic(axis)) return {v[0], v[1], v[2]};
  if (outside[0]) return {isfinite(v[1]) ? 2 * v[1] - v[2] : v[2], v[1], v[2]};
  return {v[0], v[1], outside[1] ? (isfinite(v[1]) ? 2 * v[1] - v[0] : v[0]) : v[2]};
}

/// As h shrinks, V's changes persist near a pole, and its second differences fall more slowly than h² at a kink.
Roughness roughness_at(const Region& region, const Field& field, const Point& position, int axis, double width) {
  const double h = std::max(1e-5 * width, 1e-13 * abs(position[axis]));
  const auto nearest = stencil(region, field, position, axis, h / 10);
  const auto near = stencil(region, field, position, axis, h);
  const auto middle = stencil(region, field, position, axis, 10 * h);
  const auto far = stencil(region, field, position, axis, 100 * h);
  const double noise = 1e-12 * abs(far[0]) + 1e-7 * region.kinetic(position, axis) / square(width);
  for (const int k : {0, 2}) {
    const double inner = abs(near[k] - middle[k]);
    // Beside a minimum, one of the changes can vanish by chance.
    const bool persists = inner > 0.7 * abs(middle[k] - far[k]) && !(abs(nearest[k] - near[k]) < 0.5 * inner);
    if (inner > noise && persists) return Roughness::pole;
  }
  const auto bend = [](const std::array<double, 3>& v) { return abs(v[0] + v[2] - 2 * v[1]); };
  return bend(middle) > noise && bend(middle) > bend(far) / 30 ? Roughness::kink : Roughness::smooth;
}

/// A state that fills a finite range changes over a quarter of it.
double capped(const Region& region, int axis, double width) { return std::min(width, region.length(axis) / 4); }

Anchor measure_edge(const Region& region, const Field& field, const CriticalPoint& place, int axis, double length) {
  const Point& position = place.position;
  const std::array rays{Ray(region, field, position, axis, 0, length, 14),
                        Ray(region, field, position, axis, 1, length, 14)};
  const double kinetic = region.kinetic(position, axis);
  Anchor anchor{.position = position[axis], .roughness = Roughness::kink};
  for (const int side : {0, 1})
    anchor.widths[side] = std::min(rays[side].width(kinetic).value_or(infinity), 3 * length);
  if (roughness_at(region, field, position, axis, length) == Roughness::pole) {
    if (!is_impenetrable(region, field, place, axis)) anchor.roughness = Roughness::pole;
  } else if (!rays[0].values.empty() && !rays[1].values.empty()) {
    // A state decays into a step over √(c/height).
    const double step = rays[1].values.front() - rays[0].values.front();
    double& high_side = anchor.widths[step > 0 ? 1 : 0];
    if (isfinite(step)) high_side = std::min(high_side, sqrt(kinetic / abs(step)));
  }
  for (double& width : anchor.widths) width = std::max(capped(region, axis, width), 1e-7 * length);
  return anchor;
}

}  // namespace

Roughness CriticalPoint::roughness() const { return std::ranges::max(anchors, {}, &Anchor::roughness).roughness; }

bool CriticalPoint::holds(const Region& region, const Point& point, double widths) const {
  for (int a = 0; a < region.axes(); ++a) {
    const double offset = point[a] - position[a];
    const double distance = abs(region.periodic(a) ? std::remainder(offset, region.length(a)) : offset);
    if (distance > widths * width(a) && region.metric(position, a) > 1e-30) return false;
  }
  return true;
}

/// At the origin every angle names the same point. One along the floor of a valley would give the radius no scale.
static Point away_from_valleys(const Region& region, const Field& field, const Point& position, double length) {
  if (!region.radial(0) || position[0] != 0) return position;
  Point turned = position;
  for (const int a : {region.azimuth(), region.colatitude()}) {
    if (a >= 0) turned[a] = region.end(a, 0) + 0.3713 * region.length(a);
  }
  const auto width = [&](const Point& point) {
    return Ray(region, field, point, 0, 1, length, 40).width(region.kinetic(0)).value_or(infinity);
  };
  return 30 * width(turned) < width(position) ? turned : position;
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
  const Region region(model);
  const Point position = away_from_valleys(region, field, place, lengths[0]);
  CriticalPoint critical{.position = position, .value = field(position)};
  double zero_point = 0;
  double nearby = infinity;
  double least_depth = infinity;
  for (int a = 0; a < region.axes(); ++a) {
    const double kinetic = region.kinetic(position, a);
    const int rungs = wide_search ? 40 : 14;
    const std::array rays{Ray(region, field, position, a, 0, lengths[a], rungs),
                          Ray(region, field, position, a, 1, lengths[a], rungs)};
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
      depth = std::min(depth, rays[side].highest_within(8 * anchor.widths[side]) - critical.value);
      const bool rises = rays[side].highest_within(infinity) > critical.value + 1e-13 * abs(critical.value);
      if (isinf(region.end(a, side)) && !rises) critical.is_minimum = false;
    }
    least_depth = std::min(least_depth, depth);
    if (!isfinite(kinetic) || region.metric(position, a) < 1e-30) continue;
    anchor.roughness = roughness_at(region, field, position, a, critical.width(a));
    if (anchor.roughness == Roughness::pole) {
      for (double& width : anchor.widths) width = capped(region, a, pole_widening * width);
    }
    const int inside = position[a] + critical.width(a) <= region.end(a, 1) ? 2 : 0;
    if (const double v = stencil(region, field, position, a, critical.width(a))[inside]; isfinite(v))
      nearby = std::min(nearby, v);
    // Near the axis, a state is as wide around it as it is along the radius.
    const double least_metric = a == region.azimuth() || a == region.colatitude() ? square(critical.width(0)) : 0;
    const double own =
        region.kinetic(a) / (square(critical.width(a)) * std::max(region.metric(position, a), least_metric));
    critical.kinetic_scale += own;
    zero_point += std::min(own, std::max(0.0, depth));
  }
  return {critical, zero_point, nearby, least_depth};
}

}  // namespace

CriticalPoint measure_critical_point(const Model& model, const Field& given, const Point& place, const Point& lengths,
                                     bool wide_search, const SurveyControl& control) {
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
  const bool sink = pole && (critical.value <= nearby || is_attractive(region, field, critical));
  if (pole || !isfinite(critical.value)) {
    critical.value = nearby;
    critical.is_minimum = sink;
    zero_point = critical.kinetic_scale / 3;
  }
  critical.energy = critical.value + zero_point;
  critical.floor =
      sink ? -infinity : critical.value + std::max(0.3 * zero_point, least_zero_point(region, field, critical, depth));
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
    if (!bump.formula().depends_on(a) || region.metric(critical.position, a) < 1e-30) continue;
    for (const int side : {0, 1}) {
      double& width = critical.anchors[a].widths[side];
      const Ray ray(region, bump, critical.position, a, side, width, 14);
      std::size_t k = 0;
      while (k < ray.values.size() && !ray.saturates_at(k)) ++k;
      if (k < ray.values.size() && ray.distances[k] < width) width = ray.distances[k] / 3;
    }
  }
}

std::vector<Anchor> measure_edges(const Region& region, const Field& field, const CriticalPoint& main_well, int axis,
                                  const std::vector<Feature>& features, double length) {
  Point point = main_well.position;
  for (int b = 0; b < region.axes(); ++b) point[b] += 0.1 * main_well.width(b);
  std::vector<Anchor> edges;
  for (const auto& feature : features) {
    const double x = point[axis] = to_double(feature.position);
    const bool on_axis = (region.radial(axis) && x == 0) || (axis == region.colatitude() && sin(x) < 1e-15);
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
