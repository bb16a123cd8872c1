#include "scatter/scaled/profile.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "problem/identities.hpp"
#include "problem/sheets.hpp"

namespace ketgrid::detail::space::scaled {
namespace {

/// Points lie this share of the local length apart, and reach so many extents of the wells.
constexpr double profile_step = 0.05;
constexpr double profile_reach = 1e4;
constexpr double least_points_on_range = 100;
/// Lines across each other axis. They cover a finite range, and otherwise so many widths to either side of the well.
constexpr int lines_an_axis = 9;
constexpr double covered_widths = 2.5;
/// So many more on each side reach as far as a state in a harmonic well has any weight.
constexpr int outer_lines = 4;
constexpr double outer_widths = 7;
/// In units of the kinetic energy of the main well: a smaller change of V belongs to its tail.
constexpr double tail_height = 0.05;

/// Where the lines cross an axis: near the well, and further out.
std::array<std::vector<double>, 2> places_across(const Setting& setting, int axis, const std::vector<Profile>& others) {
  std::array<std::vector<double>, 2> places;
  if (setting.axial && axis == setting.region.azimuth()) {
    places[0] = {to_double(ordinary_place(setting.model.axes[axis]))};
    return places;
  }
  const CriticalPoint& well = setting.lower.survey.main_well();
  const double middle = well.position[axis], width = well.width(axis);
  std::array ends{setting.region.end(axis, 0), setting.region.end(axis, 1)};
  const auto other = std::ranges::find(others, axis, &Profile::axis);
  for (const int side : {0, 1}) {
    if (isfinite(ends[side])) continue;
    const double outward = 2 * side - 1;
    ends[side] = middle + outward * covered_widths * width;
    if (other == others.end()) continue;
    const double farthest = std::min(abs(other->points[other->rims[side]] - middle), outer_widths * width);
    for (int k = 1; k <= outer_lines && farthest > covered_widths * width; ++k)
      places[1].push_back(std::lerp(ends[side], middle + outward * farthest, static_cast<double>(k) / outer_lines));
  }
  // A magnetic field leaves a way out only along the z axis.
  constexpr double beside_axis = 1e-9;
  const double inset = axis == setting.region.colatitude() ? beside_axis : 0.5;
  for (int k = 0; k < lines_an_axis; ++k)
    places[0].push_back(std::lerp(ends[0], ends[1], (k + inset) / (lines_an_axis - 1 + 2 * inset)));
  return places;
}

/// Those through the wells and near the main one, then the others.
std::array<std::vector<Point>, 2> lines_along(const Setting& setting, int axis, const std::vector<Profile>& others) {
  std::array<std::vector<Point>, 2> lines{std::vector<Point>(1)};
  for (int b = 0; b < setting.region.axes(); ++b) {
    if (b == axis) continue;
    const auto places = places_across(setting, b, others);
    std::array<std::vector<Point>, 2> product;
    for (int kinds = 0; kinds < 4; ++kinds) {
      for (const double place : places[kinds % 2]) {
        for (const Point& line : lines[kinds / 2]) product[kinds == 0 ? 0 : 1].emplace_back(line)[b] = place;
      }
    }
    lines = std::move(product);
  }
  for (const auto& critical : setting.lower.survey.critical_points) {
    if (critical.is_minimum) lines[0].push_back(critical.position);
  }
  return lines;
}

/// V plus the least energy of the motion about the z axis. On a sphere, whose lines would miss the narrow valley that a
/// field makes, that is the least for any distance from the axis up to the radius.
Formula potential_with_rotation(Model model, std::optional<int> m) {
  model.m = m;
  if (model.geometry != Geometry::spherical) return least_energy(model);
  const Formula potential = std::exchange(model.potential, {});
  Formula rho = Formula::variable(0);
  if (model.magnetic_field != 0) {
    if (m == 0) model.m.reset();
    rho = Formula::apply(Op::min, {rho, Formula::constant(sqrt(2 * abs(m.value_or(0)) / abs(model.magnetic_field)))});
  }
  return potential + least_energy(model).substitute(std::vector{rho, Formula::constant(pi<Quad>() / 2), Formula()});
}

std::vector<Anchor> anchors_along(const Setting& setting, int axis) {
  const Survey& survey = setting.lower.survey;
  std::vector<Anchor> anchors = survey.edges[axis];
  for (const auto& critical : survey.critical_points) {
    // In widths: a descent comes so near to a jump, and a cell between the two would hold only rounding.
    constexpr double same_place = 1e-6;
    Anchor anchor = critical.anchors[axis];
    const auto known = std::ranges::find_if(anchors, [&](const Anchor& other) {
      return other.roughness != Roughness::smooth &&
             abs(other.position - anchor.position) < same_place * critical.width(axis);
    });
    if (known != anchors.end()) anchor.position = known->position;
    anchors.push_back(anchor);
  }
  for (const auto& sheet : sheets_of(setting.form.potential, setting.model.axes)) {
    if (sheet.axis == axis)
      anchors.push_back({to_double(sheet.position), survey.main_well().anchors[axis].widths, Roughness::kink});
  }
  return anchors;
}

}  // namespace

Profile::Profile(const Setting& setting, int axis, std::optional<int> m, const std::vector<Profile>& others)
    : axis(axis), anchors(anchors_along(setting, axis)) {
  const auto [near, far] = lines_along(setting, axis, others);
  lines = near;
  lines.insert(lines.end(), far.begin(), far.end());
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

  std::vector<Point> all;
  for (const double x : points) {
    for (const Point& line : lines) all.emplace_back(line)[axis] = x;
  }
  const auto sample = [&](std::optional<int> turns) {
    auto found = Field(potential_with_rotation(setting.lower.model, turns), region.axes())(all);
    std::ranges::replace_if(
        found, [](double value) { return isnan(value); }, infinity);
    values = Matrix<double>::Map(found.data(), std::ssize(lines), std::ssize(points));
    lowest = values.colwise().minCoeff();
  };
  // A centrifugal term can fill the well, so the rims are those without it.
  sample({});
  for (const int side : {0, 1}) rims[side] = isfinite(region.end(axis, side)) ? last(side) : find_rim(side, well);
  if (m) sample(m);
  central = values.topRows(std::ssize(near)).colwise().minCoeff();
}

Index Profile::find_rim(int side, const CriticalPoint& well) const {
  const Index outward = 2 * side - 1;
  Index rim = last(side);
  if (levels_off(side, well.kinetic_scale)) {
    rim = last_change(side, tail_height * well.kinetic_scale, lowest[rim] + 2 * well.kinetic_scale);
  } else {
    // The last point from which V only falls.
    while (rim != centre && lowest[rim - outward] >= lowest[rim]) rim -= outward;
  }
  while (rim != last(side) && abs(points[rim] - well.position[axis]) < well.width(axis)) rim += outward;
  return rim;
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
  std::vector<Profile> narrow;
  for (const int a : setting.element_axes) narrow.emplace_back(setting, a, m);
  if (narrow.size() == 1) profiles_ = narrow;
  while (profiles_.size() < narrow.size()) profiles_.emplace_back(setting, narrow[profiles_.size()].axis, m, narrow);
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

double Landscape::inner_barrier(std::span<const ModelAxis> axes) const {
  constexpr double least_share = 1e-9;  // Of the energies, by which a top stands above its neighbours.
  double height = -infinity;
  for (const auto& profile : profiles_) {
    const auto& v = profile.central;
    std::vector<double> tops;
    for (Index k = 1; k + 1 < v.size(); ++k) {
      if (v[k] >= v[k - 1] && v[k] - v[k + 1] > least_share * (abs(v[k]) + scale_) &&
          v[k] > v[std::max<Index>(k - 2, 0)])
        tops.push_back(v[k]);
    }
    const std::size_t first = isinf(axes[profile.axis].lower) ? 1 : 0, spare = isinf(axes[profile.axis].upper) ? 1 : 0;
    for (std::size_t k = first; k + spare < tops.size(); ++k) height = std::max(height, tops[k]);
  }
  return height;
}

double Landscape::rim_height() const {
  double height = infinity;
  for (const auto& profile : profiles_) {
    for (const int side : {0, 1}) {
      const Index rim = profile.rims[side], outward = 2 * side - 1;
      if (rim == profile.last(side)) continue;
      Index bottom = profile.centre;
      while (bottom != rim && profile.lowest[bottom + outward] <= profile.lowest[bottom]) bottom += outward;
      height = std::min(height, profile.lowest.segment(std::min(bottom, rim), abs(rim - bottom) + 1).maxCoeff());
    }
  }
  return height;
}

}  // namespace ketgrid::detail::space::scaled
