#include "survey/far_field.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/aitken.hpp"
#include "formula/curve.hpp"
#include "survey/descent.hpp"
#include "survey/low_points.hpp"
#include "survey/pole.hpp"
#include "survey/valley.hpp"

namespace ketgrid::detail::space {
namespace {

/// In units of the kinetic energy: far out, values of V or thresholds that differ by less are the same.
constexpr double far_resolution = 1e-6;
/// Steps of V that shrink by no smaller ratio than this do not converge.
constexpr double diverging_ratio = 0.9;

/// The lowest points of slices at distances that grow by a constant factor.
struct MinimumPath {
  static constexpr double stride = 6;
  std::vector<Descent> steps;

  [[nodiscard]] double value(std::size_t back) const { return steps[steps.size() - 1 - back].value; }
};

Descent lowest_on_slice(const Field& field, const Region& region, const CriticalPoint& main_well, int axis,
                        std::vector<Point> starts) {
  // A first step is a width, and at most one part in so many of a finite range.
  constexpr double range_parts = 5;
  // A descent ends once it is so many times as far across as the slice is out, both in widths.
  constexpr double steepest_slant = 100;
  // In units of the kinetic energy: the accuracy of the minimum, and the height above which a share of that will do.
  constexpr double accuracy = 1e-9, great_height = 300, height_share = 1e-3;
  Point steps{};
  for (int b = 0; b < region.axes(); ++b) {
    steps[b] = b == axis ? 0 : std::min(region.length(b) / range_parts, main_well.width(b));
  }
  for (auto& start : starts) start = region.confined(start);
  const Point start = starts[index_of_lowest(field(starts))];
  const double distance = abs(start[axis] - main_well.position[axis]) / main_well.width(axis);
  return descend(field, region, start, steps, [&](const Descent& now) {
    for (int b = 0; b < region.axes(); ++b) {
      if (abs(now.position[b] - main_well.position[b]) > steepest_slant * distance * main_well.width(b)) return true;
    }
    const double height = now.value - main_well.value;
    return now.spread <= (height > great_height * main_well.kinetic_scale ? height_share * height
                                                                          : accuracy * main_well.kinetic_scale);
  });
}

MinimumPath follow(const Field& field, const Region& region, const Survey& survey, int axis, int side) {
  // The first slice lies so many times as far out as any well or edge.
  constexpr double clearance = 2;
  constexpr std::size_t usual_slices = 7, most_slices_in_fall = 20;
  // Later slices need fewer starts, as they also continue the path. They scatter over so many times the distance.
  constexpr std::size_t first_starts = 32, later_starts = 8;
  constexpr double scatter = 2;
  // In units of the kinetic energy: V confines if it lies so high above the well, or rises by so much in one step.
  constexpr double confining_height = 1e7, confining_rise = 1e4;
  const CriticalPoint& main_well = survey.main_well();
  double first = clearance * survey.extent(axis, infinity);
  for (const auto& edge : survey.edges[axis])
    first = std::max(first, clearance * abs(edge.position - main_well.position[axis]));
  Noise noise;
  MinimumPath path;
  // A fall may end in a far well, so it is followed for as long as coordinates can tell the main well's width.
  const auto falls = [&] { return isfinite(path.value(0)) && path.value(0) < path.value(1) - main_well.kinetic_scale; };
  for (double distance = first;
       path.steps.size() < usual_slices || (path.steps.size() < most_slices_in_fall && falls());
       distance *= MinimumPath::stride) {
    const std::size_t known = path.steps.size();
    std::vector<Point> starts(known == 0 ? first_starts : later_starts, main_well.position);
    for (std::size_t k = 1; k < starts.size(); ++k) {
      for (int b = 0; b < region.axes(); ++b) {
        starts[k][b] +=
            noise() * std::min(region.length(b), scatter * distance * main_well.width(b) / main_well.width(axis));
      }
    }
    for (const auto& critical : known == 0 ? std::span(survey.critical_points) : std::span<const CriticalPoint>()) {
      // A narrow valley is hit only by aiming through a point of it: along the axis, or from the main well.
      starts.push_back(critical.position);
      const double reach = (side == 0 ? -distance : distance) / (critical.position[axis] - main_well.position[axis]);
      if (!(reach > 0) || isinf(reach)) continue;
      Point& start = starts.emplace_back();
      for (int b = 0; b < region.axes(); ++b) start[b] = std::lerp(main_well.position[b], critical.position[b], reach);
    }
    if (known > 0) {
      const Point& last = path.steps.back().position;
      const Point& before = known > 1 ? path.steps[known - 2].position : main_well.position;
      const double reach = known > 1 ? MinimumPath::stride : MinimumPath::stride - 1;
      starts[1] = last;
      for (int b = 0; b < region.axes(); ++b) starts[2][b] = last[b] + reach * (last[b] - before[b]);
    }
    for (auto& start : starts) start[axis] = main_well.position[axis] + (side == 0 ? -distance : distance);
    path.steps.push_back(lowest_on_slice(field, region, main_well, axis, std::move(starts)));
    if (known > 0 && path.value(0) == -infinity) break;
    const bool high = path.value(0) - main_well.value > confining_height * main_well.kinetic_scale;
    if (high && known > 0 && path.value(0) != path.value(1)) break;
    if (known > 1 && path.value(0) - path.value(1) > confining_rise * main_well.kinetic_scale) break;
  }
  return path;
}

/// Of values at growing distances. Steps that do not shrink lead to ±∞.
double limit_of(std::span<const double> values, double kinetic_scale) {
  // A step below these shares of the kinetic energy and of V has reached the limit.
  constexpr double accuracy = 1e-8, rounding = 1e-14;
  // A law is steady if two ratios agree to this share. A step of so many kinetic energies diverges without one.
  constexpr double steady_share = 0.3, huge_step = 1e3;
  const auto step = [&](std::size_t back) { return values.rbegin()[back] - values.rbegin()[back + 1]; };
  const double latest = values.back(), last = step(0);
  if (!isfinite(last) || abs(last) <= accuracy * kinetic_scale + rounding * abs(latest)) return latest;
  const double ratio = values.size() > 2 ? last / step(1) : infinity;
  // Growth by a steady law, unlike the ups and downs of a periodic potential.
  const double before = values.size() > 3 ? step(1) / step(2) : 0;
  const bool steady = abs(ratio - before) < steady_share * ratio;
  if (ratio > diverging_ratio && (steady || abs(last) > huge_step * kinetic_scale)) return last * infinity;
  return ratio > 0 && ratio <= diverging_ratio ? aitken_limit(latest, last, step(1)) : latest;
}

/// V still goes up and down along the axis at the end of a path.
bool keeps_oscillating(const Field& field, const CriticalPoint& main_well, const MinimumPath& path, int axis) {
  // So many samples, so many widths apart, must vary by this share of the kinetic energy.
  constexpr std::size_t samples = 40;
  constexpr double spacing = 0.7, least_swing = 1e-3;
  std::vector<Point> points(samples, path.steps.back().position);
  for (std::size_t k = 0; k < points.size(); ++k)
    points[k][axis] += spacing * static_cast<double>(k) * main_well.width(axis);
  const auto values = field(points);
  int turns = 0;
  for (std::size_t k = 2; k < values.size(); ++k)
    turns += (values[k] - values[k - 1]) * (values[k - 1] - values[k - 2]) < 0 ? 1 : 0;
  return turns > 1 && std::ranges::max(values) - std::ranges::min(values) > least_swing * main_well.kinetic_scale;
}

/// V does not change across the way out, over the lengths that matter at main well.
bool is_flat_across(const Field& field, const Region& region, const Survey& survey, const Descent& far, int axis) {
  // In extents of the wells.
  constexpr std::array offsets{-4.0, -1.0, 1.0, 4.0};
  double length = 0;
  for (int b = 0; b < region.axes(); ++b) {
    if (isinf(region.length(b))) length = std::max(length, survey.extent(b, survey.main_well().energy));
  }
  std::vector<Point> points;
  for (int b = 0; b < region.axes(); ++b) {
    if (b == axis) continue;
    if (isfinite(region.length(b)) && region.metric(far.position, b) == 1) return false;
    for (const double offset : offsets) {
      Point point = far.position;
      point[b] += offset * length / sqrt(std::max(region.metric(point, b), Region::least_metric));
      points.push_back(region.confined(point));
    }
  }
  return std::ranges::all_of(
      field(points), [&](double v) { return abs(v - far.value) <= far_resolution * survey.main_well().kinetic_scale; });
}

/// A valley that no path took, because one along an axis was as deep, shows as points of the survey on its floor.
std::optional<Point> slanted_valley(const Region& region, const Survey& survey, double floor) {
  // In widths: a point so far from the main well along two axes lies on neither.
  constexpr double least_offset = 8;
  if (region.geometry() != Geometry::cartesian) return {};
  const CriticalPoint& main_well = survey.main_well();
  for (const auto& critical : survey.critical_points) {
    Point direction{};
    int distant = 0;
    for (int a = 0; a < region.axes(); ++a) {
      const double offset = critical.position[a] - main_well.position[a];
      if (isfinite(region.length(a)) || abs(offset) < least_offset * main_well.width(a)) continue;
      direction[a] = offset;
      ++distant;
    }
    const bool on_floor = !critical.named && !critical.is_minimum && critical.value < floor + critical.kinetic_scale;
    if (distant > 1 && on_floor) return direction;
  }
  return {};
}

/// The lowest way out at the end of a path. Its `bottom` is measured from V there.
Channel lowest_channel(const Model& model, const Survey& survey, const MinimumPath& path, int axis, FarField& far,
                       const SurveyControl& control) {
  const Region region(model);
  const Descent& end = path.steps.back();
  const bool along_field = model.magnetic_field != 0 && !region.radial(axis);
  if (!along_field && is_flat_across(Field(model.potential, region.axes()), region, survey, end, axis)) {
    return {landau_energy(model)};
  }
  const Point& before = path.steps[path.steps.size() - 2].position;
  if (model.geometry == Geometry::polar)
    return channel_on_rings(model, survey.main_well(), before, end.position, control);
  // The threshold of a narrow valley on the sphere is unknown; the errors of the levels rule out states of the box.
  if (model.geometry == Geometry::spherical) return {};

  const auto valley = valley_through(model, axis, before, end.position);
  const auto channels = channels_near(model, survey.main_well(), valley, control);
  Channel lowest = *std::ranges::min_element(channels, {}, &Channel::bottom);
  far.has_aligned_valley |= !valley.direction || (isfinite(lowest.bottom) && !lowest.direction);
  for (const auto& channel : channels) {
    if (!far.valley) far.valley = channel.direction;
  }
  if (lowest.direction) far.valley = lowest.direction;
  lowest.bottom += (region.radial(axis) ? landau_energy(model) : 0) - end.value;
  return lowest;
}

}  // namespace

FarField examine_far_field(const Model& model, const Survey& survey, const SurveyControl& control) {
  // The share of the extrapolated tail of V that counts as its error.
  constexpr double tail_error = 1e-4;
  // A fall is reported at this slice, where the numbers are still of a size to be read.
  constexpr std::size_t reported_slice = 3;
  const Region region(model);
  const double kinetic_scale = survey.main_well().kinetic_scale;
  FarField far;
  double lowest_certain = infinity;
  for (int a = 0; a < region.axes(); ++a) {
    for (const int side : {0, 1}) {
      if (isfinite(region.end(a, side))) continue;
      // With all m, a particle can circle at any distance from the axis without paying for the field.
      const bool held_by_field = model.m && region.radial(a) && model.geometry != Geometry::spherical;
      const Field field(softened_at_walls(model, held_by_field ? with_diamagnetism(model) : model.potential, control),
                        region.axes());
      const MinimumPath path = follow(field, region, survey, a, side);
      std::vector<double> values(path.steps.size());
      std::ranges::transform(path.steps, values.begin(), &Descent::value);
      const double limit = limit_of(values, kinetic_scale);
      if (limit == infinity) continue;
      if (isfinite(limit) && oscillates(model.potential) && keeps_oscillating(field, survey.main_well(), path, a)) {
        throw InputError(
            fmt::format("the potential has no limit as {0} goes to infinity, so its levels form bands; "
                        "give {0} a range, with a periodic or Bloch boundary for a crystal",
                        model.axes[a].name));
      }
      const Channel channel = isfinite(limit) ? lowest_channel(model, survey, path, a, far, control) : Channel{0};
      const double transverse = channel.bottom;
      if (limit + transverse == -infinity) {
        const Descent& low = path.steps[std::min<std::size_t>(path.steps.size() - 1, reported_slice)];
        throw IllPosedError(
            fmt::format("the potential is unbounded below: it falls to {:.3g} at {}, and on; "
                        "for its quasi-bound levels ask for resonances, or for the levels in a box, give {} a range",
                        low.value, describe_point(model, low.position), model.axes[a].name));
      }
      far.floor = std::min(far.floor, limit);
      // A valley that narrows without end confines, as the levels across it rise.
      if (isfinite(transverse) &&
          transverse > Channel::confining_level * kinetic_scale + (survey.main_well().value - limit))
        continue;
      far.open[a][side] = true;
      const double tail = limit - path.value(0);
      const double distance = abs(path.steps.back().position[a] - survey.main_well().position[a]);
      if (limit + transverse < far.threshold + far_resolution * kinetic_scale) {
        far.endless |= tail * square(distance) > region.kinetic(a) || (model.magnetic_field != 0 && !model.m);
        far.uncertainty = std::max(far.uncertainty, channel.error + tail_error * abs(tail));
      }
      far.threshold = std::min(far.threshold, limit + transverse);
      if (channel.certain) lowest_certain = std::min(lowest_certain, limit + transverse);
    }
  }
  far.certain = lowest_certain <= far.threshold + far.uncertainty;
  if (far.has_aligned_valley && !far.valley) far.valley = slanted_valley(region, survey, far.floor);
  return far;
}

double landau_energy(const Model& model) {
  const double field = to_double(model.magnetic_field);
  const int m = model.m.value_or(0);
  return to_double(model.axes[0].kinetic) * (abs(field) * (1 + abs(m)) + field * m);
}

Formula least_energy(const Model& model) {
  Formula potential = model.potential + Formula::constant(landau_energy(model));
  const Region region(model);
  if (!model.m || region.azimuth() < 0 || !region.radial(0) || model.axes[region.azimuth()].phase != 0)
    return potential;
  Formula rho = Formula::variable(0);
  if (region.colatitude() >= 0) rho = rho * Formula::apply(Op::sin, {Formula::variable(1)});
  const Formula momentum = Formula::constant(*model.m) / rho + Formula::constant(model.magnetic_field / 2) * rho;
  const Formula kinetic =
      Formula::constant(model.axes[0].kinetic) * Formula::apply(Op::power, {momentum, Formula::constant(2)});
  return model.potential + Formula::apply(Op::max, {kinetic, Formula::constant(landau_energy(model))});
}

double limit_at_infinity(const Formula& potential, const ModelAxis& axis) {
  // Far apart, so that even a logarithm shows steps that do not shrink.
  constexpr std::array distances{1e2, 1e4, 1e8, 1e16, 1e32, 1e48};
  const Curve<double> curve(potential);
  double lowest = infinity;
  for (const Quad& end : {axis.lower, axis.upper}) {
    if (isfinite(end)) continue;
    std::vector<double> points;
    for (const double distance : distances) points.push_back(end < 0 ? -distance : distance);
    auto values = curve(points);
    std::erase_if(values, [](double value) { return isnan(value); });
    if (values.size() > 2) lowest = std::min(lowest, oscillates(potential) ? values.back() : limit_of(values, 0));
  }
  return lowest;
}

}  // namespace ketgrid::detail::space
