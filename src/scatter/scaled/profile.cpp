#include "scatter/scaled/profile.hpp"

#include <algorithm>
#include <numbers>

#include "problem/identities.hpp"
#include "problem/sheets.hpp"

namespace ketgrid::detail::space::scaled {
namespace {

/// Points lie this share of the local length apart, and reach so many extents of the wells.
constexpr double profile_step = 0.05;
constexpr double profile_reach = 1e4;
constexpr double least_points_on_range = 100;
/// Lines across each other axis. They cover a finite range, and otherwise so many widths to either side of the well.
constexpr int lines_an_axis = 11;
constexpr double covered_widths = 2.5;
/// In units of the kinetic energy of the main well: a smaller change of V belongs to its tail.
constexpr double tail_height = 0.05;

std::vector<double> places_across(const Setting& setting, int axis) {
  if (setting.axial && axis == setting.region.azimuth()) return {to_double(ordinary_place(setting.model.axes[axis]))};
  const CriticalPoint& well = setting.lower.survey.main_well();
  double lower = setting.region.end(axis, 0), upper = setting.region.end(axis, 1);
  if (isinf(setting.region.length(axis))) {
    lower = std::max(lower, well.position[axis] - covered_widths * well.width(axis));
    upper = std::min(upper, well.position[axis] + covered_widths * well.width(axis));
  }
  std::vector<double> places;
  for (int k = 0; k < lines_an_axis; ++k) places.push_back(std::lerp(lower, upper, (k + 0.5) / lines_an_axis));
  return places;
}

std::vector<Point> lines_along(const Setting& setting, int axis) {
  std::vector<Point> lines(1);
  for (int b = 0; b < setting.region.axes(); ++b) {
    if (b == axis) continue;
    std::vector<Point> product;
    for (const double place : places_across(setting, b)) {
      for (const Point& line : lines) product.emplace_back(line)[b] = place;
    }
    lines = std::move(product);
  }
  for (const auto& critical : setting.lower.survey.critical_points) {
    if (critical.is_minimum) lines.push_back(critical.position);
  }
  return lines;
}

std::vector<Anchor> anchors_along(const Setting& setting, int axis) {
  const Survey& survey = setting.lower.survey;
  std::vector<Anchor> anchors = survey.edges[axis];
  for (const auto& critical : survey.critical_points) anchors.push_back(critical.anchors[axis]);
  for (const auto& sheet : sheets_of(setting.form.potential, setting.model.axes)) {
    if (sheet.axis == axis)
      anchors.push_back({to_double(sheet.position), survey.main_well().anchors[axis].widths, Roughness::kink});
  }
  return anchors;
}

}  // namespace

Profile::Profile(const Setting& setting, int axis, std::optional<int> m)
    : axis(axis), anchors(anchors_along(setting, axis)), lines(lines_along(setting, axis)) {
  const Region region(setting.lower.model);
  const CriticalPoint& well = setting.lower.survey.main_well();
  // An angle has its kinetic energy at the outer flank of the well.
  kinetic = region.kinetic(axis) / (region.is_angle(axis) ? square(well.position[0] + 2 * well.width(0)) : 1);
  const double middle = well.position[axis];
  double extent = 0;
  for (const auto& anchor : anchors) extent = std::max(extent, abs(anchor.position - middle) + well.width(axis));
  for (const int side : {0, 1}) {
    const double room = std::min(abs(region.end(axis, side) - middle), profile_reach * extent);
    const double outward = 2 * side - 1;
    for (double distance = 0; distance < room;) {
      const double stride = std::min({profile_step * length_at(middle + outward * distance),
                                      region.length(axis) / least_points_on_range, room - distance});
      points.push_back(middle + outward * (distance + stride / 2));
      distance = stride < room - distance ? distance + stride : room;
    }
    if (side == 1) break;
    std::ranges::reverse(points);
    centre = std::ssize(points);
  }
  centre = std::min(centre, last(1));

  Model turning = setting.lower.model;
  turning.m = m;
  std::vector<Point> all;
  for (const double x : points) {
    for (const Point& line : lines) all.emplace_back(line)[axis] = x;
  }
  auto found = Field(least_energy(turning), region.axes())(all);
  std::ranges::replace_if(
      found, [](double value) { return isnan(value); }, infinity);
  values = Matrix<double>::Map(found.data(), std::ssize(lines), std::ssize(points));
  lowest = values.colwise().minCoeff();

  for (const int side : {0, 1}) {
    Index& rim = rims[side] = last(side);
    if (isfinite(region.end(axis, side))) continue;
    const Index outward = 2 * side - 1;
    if (levels_off(side, well.kinetic_scale)) {
      rim = last_change(side, tail_height * well.kinetic_scale, lowest[rim] + 2 * well.kinetic_scale);
    } else {
      // The last point from which V only falls. A centrifugal term may make it do so from the start.
      while (rim != centre && lowest[rim - outward] >= lowest[rim]) rim -= outward;
    }
    while (rim != last(side) && abs(points[rim] - middle) < well.width(axis)) rim += outward;
  }
}

double Profile::length_at(double x) const {
  double length = infinity;
  for (const auto& anchor : anchors) {
    const double distance = abs(x - anchor.position);
    length = std::min(length, std::ranges::min(anchor.widths) + distance);
  }
  // Rounding of the coordinate allows no finer steps.
  constexpr double least_relative_length = 1e-9;
  return std::max(length, least_relative_length * abs(x));
}

double Profile::step(Index k) const {
  const Index before = std::max<Index>(k - 1, 0), after = std::min(k + 1, last(1));
  return (points[after] - points[before]) / static_cast<double>(after - before);
}

bool Profile::levels_off(int side, double energy) const {
  // Over so many points the distance about doubles.
  constexpr Index doubling = 14;
  constexpr double level_share = 1e-3;
  const Index inner = std::clamp<Index>(last(side) - (2 * side - 1) * doubling, 0, last(1));
  return abs(lowest[last(side)] - lowest[inner]) < level_share * energy;
}

Index Profile::last_change(int side, double change, double ceiling) const {
  const auto limits = values.col(last(side)).array();
  const auto counts = limits <= std::max(ceiling, lowest[last(side)]);
  Index k = last(side);
  while (k != centre && !(counts && (values.col(k).array() - limits).abs() > change).any()) k -= 2 * side - 1;
  return k;
}

double Profile::action(double energy) const {
  double sum = 0;
  for (Index k = rims[0]; k <= rims[1]; ++k) {
    if (isfinite(lowest[k])) sum += sqrt(std::max(energy - lowest[k], 0.0) / kinetic) * step(k);
  }
  return sum;
}

Landscape::Landscape(const Setting& setting, std::optional<int> m)
    : scale_(setting.lower.survey.main_well().kinetic_scale) {
  for (const int a : setting.element_axes) profiles_.emplace_back(setting, a, m);
}

double Landscape::action(double energy) const {
  double largest = 0;
  for (const auto& profile : profiles_) largest = std::max(largest, profile.action(energy));
  return largest;
}

double Landscape::energy_at(double action, double floor) const {
  constexpr int doublings = 60, halvings = 50;
  double lower = floor, upper = floor + scale_;
  for (int k = 0; k < doublings && this->action(upper) < action; ++k) upper += upper - floor;
  for (int k = 0; k < halvings; ++k) {
    const double middle = (lower + upper) / 2;
    (this->action(middle) < action ? lower : upper) = middle;
  }
  return upper;
}

double Landscape::spacing(double energy) const {
  return std::min(energy_at(action(energy) + std::numbers::pi, energy) - energy, std::max(scale_, abs(energy)));
}

double Landscape::rim_height() const {
  double height = infinity;
  for (const auto& profile : profiles_) {
    for (const int side : {0, 1}) {
      const auto [first, last] = std::minmax(profile.centre, profile.rims[side]);
      if (profile.rims[side] != profile.last(side))
        height = std::min(height, profile.lowest.segment(first, last - first + 1).maxCoeff());
    }
  }
  return height;
}

bool Landscape::traps(double energy) const { return profiles_.front().action(energy) > 0; }

}  // namespace ketgrid::detail::space::scaled
