#include "survey/valley.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <typeinfo>
#include <utility>

#include "survey/chart.hpp"
#include "survey/directions.hpp"
#include "survey/far_field.hpp"

// The levels across a valley are those of V on a section far out. Other valleys cross that section at a slant, look
// wider in it than they are, and would seem to bind more strongly: they must be taken out of it.

namespace ketgrid::detail::space {
namespace {

/// In units of the kinetic energy: a smaller change of V on a section does not count.
constexpr double negligible_change = 1e-6;

bool is_across(const Region& region, int along, int axis) {
  return axis != along && !(region.radial(along) && axis == region.azimuth());
}

double range_of(const std::vector<double>& values) {
  const auto [least, greatest] = std::ranges::minmax(values);
  return greatest - least;
}

/// Infinite if a value is not a number.
double largest_difference(const std::vector<double>& first, const std::vector<double>& second) {
  double largest = 0;
  for (std::size_t i = 0; i < first.size(); ++i) {
    if (first[i] != second[i])
      largest = isnan(first[i] - second[i]) ? infinity : std::max(largest, abs(first[i] - second[i]));
  }
  return largest;
}

/// Points within a few of the main well's widths of `centre`.
std::vector<Point> surroundings(const Region& region, const CriticalPoint& main_well, const Point& centre) {
  // They take turns at so many scales, which halve from 2^highest_power widths.
  constexpr std::size_t samples = 24, scales = 6;
  constexpr int highest_power = 2;
  Noise noise;
  std::vector<Point> points(samples, centre);
  for (std::size_t k = 0; k < points.size(); ++k) {
    for (int a = 0; a < region.axes(); ++a)
      points[k][a] += std::ldexp(noise(), highest_power - static_cast<int>(k % scales)) * main_well.width(a);
    points[k] = region.confined(points[k]);
  }
  return points;
}

/// Holds constant those parts of a formula that hardly vary among the points `here`, and have grown since `halfway`.
class Freezer {
 public:
  Freezer(int axes, std::vector<Point> here, const Point& halfway)
      : axes_(axes), here_(std::move(here)), halfway_(halfway) {}

  Formula freeze(const Formula& f) {
    // A part is held if it is so many times its variation, and so many times its value halfway.
    constexpr double least_flatness = 300, least_growth = 1.5;
    if (f.value() || f.op() == Op::external) return f;
    if (const auto known = frozen_.find(f.identity()); known != frozen_.end()) return known->second;
    const Field field(f, axes_);
    const auto values = field(here_);
    Formula result = f;
    if (isfinite(range_of(values)) &&
        abs(values[0]) > std::max(least_flatness * range_of(values), least_growth * abs(field(halfway_)))) {
      result = Formula::constant(values[0]);
    } else if (!f.operands().empty()) {
      std::vector<Formula> operands;
      for (const auto& operand : f.operands()) operands.push_back(freeze(operand));
      result = Formula::apply(f.op(), std::move(operands));
    }
    return frozen_[f.identity()] = result;
  }

 private:
  int axes_;
  std::vector<Point> here_;
  Point halfway_;
  std::map<const void*, Formula> frozen_;
};

/// The bottom of the spectrum, discrete or not.
Channel bottom_of(const Model& model, const SurveyControl& control) {
  try {
    const auto [approximation, evidence, failure] = control.solve_part(model);
    if (!evidence.empty()) return {to_double(approximation.levels[0].value), evidence[0].error};
  } catch (const IllPosedError&) {
    // There is no bound state across, so the continuum decides.
  }
  if (model.axes.size() == 1) return {limit_at_infinity(model.potential, model.axes[0])};
  const auto far = examine_far_field(model, survey_potential(model, control), control);
  return {far.threshold, far.uncertainty, far.certain};
}

/// A problem in coordinates of which one runs along a valley, and its section across that one.
class Section {
 public:
  Section(const Model& model, const CriticalPoint& main_well, const Valley& valley, std::optional<Chart> chart)
      : model_(chart ? in_chart(model, *chart) : model),
        region_(model_),
        field_(model_.potential, region_.axes()),
        main_well_(main_well),
        chart_(std::move(chart)),
        point_(chart_ ? Point{} : valley.point),
        along_(valley.axis),
        distance_(abs(valley.point[valley.axis] - main_well.position[valley.axis])),
        outward_(valley.point[valley.axis] > main_well.position[valley.axis] || chart_ ? 1 : -1) {
    if (chart_) {
      const Point& direction = *valley.direction;
      slope_ = abs(direction[valley.axis]);
      along_ = static_cast<int>(std::ranges::find_if(direction, [](double c) { return c != 0; }) - direction.begin());
      for (int a = 0; a < region_.axes(); ++a) point_[a] = direction[a] == 0 ? valley.point[a] : 0;
    }
    for (int a = 0; a < region_.axes(); ++a) {
      if (is_across(region_, along_, a)) across_.push_back(a);
    }
  }

  /// Adds to `others` the points, in the problem's own coordinates, at which another valley crosses below the channel.
  Channel solve(const SurveyControl& control, std::vector<Point>& others) const {
    const auto [potential, defect] = without_other_valleys();
    Channel channel = bottom_of(boxed(across(potential)), control);
    channel.error += defect;
    channel.certain &= !drifts(point_);
    const Field remaining(potential, region_.axes());
    for (const auto& critical : survey_potential(across(model_.potential), control).critical_points) {
      Point point = point_;
      for (std::size_t k = 0; k < across_.size(); ++k) point[across_[k]] = critical.position[k];
      if (!(critical.value < channel.bottom) || !drifts(point)) continue;
      const bool walled_off = across_.size() == 1 && abs(point[across_[0]] - point_[across_[0]]) > room();
      channel.certain &= walled_off || remaining(point) > field_(point) + negligible_change * main_well_.kinetic_scale;
      others.push_back(outside(point));
    }
    return channel;
  }

 private:
  [[nodiscard]] Model across(const Formula& potential) const {
    Model whole = model_;
    whole.potential = potential;
    return section_across(whole, along_, point_);
  }

  [[nodiscard]] double room() const {
    // Walls at one part in so many of the distance shut out the valleys that leave the wells at a larger angle.
    constexpr double distance_parts = 20;
    return distance_ / distance_parts;
  }

  /// As far across as there is room, or V stays clear of overflow.
  [[nodiscard]] double wall(double sign) const {
    constexpr double highest = 1e30;  // In units of the kinetic energy.
    // The bisection ends at rounding, or at this share of the room if V is that high throughout.
    constexpr double rounding = 1e-15, least_share = 1e-30;
    Point point = point_;
    const auto is_moderate = [&](double distance) {
      point[across_[0]] = point_[across_[0]] + sign * distance;
      return !(field_(region_.confined(point)) > highest * main_well_.kinetic_scale);
    };
    double inner = is_moderate(room()) ? room() : 0;
    for (double outer = room(); outer - inner > rounding * outer && outer > least_share * room();) {
      const double middle = (inner + outer) / 2;
      (is_moderate(middle) ? inner : outer) = middle;
    }
    return point_[across_[0]] + sign * inner;
  }

  /// In one variable, walls keep out even the valleys that code hides.
  [[nodiscard]] Model boxed(Model section) const {
    ModelAxis& axis = section.axes[0];
    if (across_.size() > 1 || isfinite(axis.upper - axis.lower)) return section;
    axis.lower = std::max<Quad>(axis.lower, wall(-1));
    axis.upper = std::min<Quad>(axis.upper, wall(1));
    return section;
  }

  /// V with every part that grows with the distance held at its value in this valley, and how much that changes it
  /// there. V itself if such parts cancel.
  [[nodiscard]] std::pair<Formula, double> without_other_valleys() const {
    auto points = surroundings(region_, main_well_, point_);
    for (auto& point : points) point[along_] = point_[along_];
    Point halfway = points[0];
    halfway[along_] -= outward_ * distance_ / (2 * slope_);
    const Formula frozen = Freezer(region_.axes(), points, halfway).freeze(model_.potential);
    const double defect = largest_difference(Field(frozen, region_.axes())(points), field_(points));
    if (defect <= negligible_change * main_well_.kinetic_scale) return {frozen, defect};
    return {model_.potential, 0};
  }

  /// V changes along the way out near `centre`, so the section is not at right angles to what lies there.
  [[nodiscard]] bool drifts(const Point& centre) const {
    // Over one width, as a share of the variation of V across.
    constexpr double least_drift = 3e-3;
    auto points = surroundings(region_, main_well_, centre);
    const auto here = field_(points);
    for (auto& point : points) point[along_] += outward_ * main_well_.width(along_);
    return largest_difference(here, field_(points)) >
           least_drift * range_of(here) + negligible_change * main_well_.kinetic_scale;
  }

  [[nodiscard]] Point outside(const Point& point) const {
    if (!chart_) return point;
    const int axes = region_.axes();
    Point result{};
    for (int i = 0; i < axes; ++i) {
      result[i] = chart_->origin[i];
      for (int j = 0; j < axes; ++j) result[i] += chart_->rotation[j * axes + i] * point[j];
    }
    return result;
  }

  Model model_;
  Region region_;
  Field field_;
  const CriticalPoint& main_well_;
  std::optional<Chart> chart_;
  Point point_;
  int along_;
  double distance_;   ///< From the main well, along the axis that the valley crosses.
  double slope_ = 1;  ///< The share of a step along the valley that goes along that axis.
  double outward_;    ///< The sign of a step away from the wells.
  std::vector<int> across_;
};

/// A slanted valley is solved in mass-weighted coordinates, turned to follow it. Far out it has left every wall behind.
Channel channel_of(const Model& model, const CriticalPoint& main_well, const Valley& valley,
                   const SurveyControl& control, std::vector<Point>& others) {
  if (!valley.direction) return Section(model, main_well, valley, {}).solve(control, others);
  Model weighted = model;
  CriticalPoint weighted_main_well = main_well;
  Point stretches{}, direction{}, to{};
  std::vector<Formula> variables;
  for (int a = 0; a < std::ssize(model.axes); ++a) {
    ModelAxis& axis = weighted.axes[a];
    if ((*valley.direction)[a] != 0) axis = {.name = axis.name, .kinetic = model.axes[valley.axis].kinetic};
    const Quad stretch = sqrt(axis.kinetic / model.axes[a].kinetic);
    variables.push_back(Formula::variable(a) / Formula::constant(stretch));
    stretches[a] = to_double(stretch);
    weighted_main_well.position[a] *= stretches[a];
    for (double& width : weighted_main_well.anchors[a].widths) width *= stretches[a];
    to[a] = valley.point[a] * stretches[a];
    direction[a] = (*valley.direction)[a] * stretches[a];
  }
  weighted.potential = model.potential.substitute(variables);
  const double norm = sqrt(dot(direction, direction));
  for (double& component : direction) component /= norm;
  auto chart = turned_chart(weighted, to, {direction});
  if (!chart) return {};
  std::vector<Point> crossings;
  Channel channel =
      Section(weighted, weighted_main_well, {valley.axis, to, direction}, std::move(chart)).solve(control, crossings);
  for (Point& point : crossings) {
    for (int a = 0; a < std::ssize(model.axes); ++a) point[a] /= stretches[a];
    others.push_back(point);
  }
  channel.direction = valley.direction;
  return channel;
}

}  // namespace

std::optional<Channel> slice_level(const Model& slice, const SurveyControl& control) {
  try {
    const auto [approximation, evidence, failure] = control.solve_part(slice);
    if (evidence.empty()) return {};
    return Channel{to_double(approximation.levels[0].value), evidence[0].error, approximation.checked};
  } catch (const IllPosedError&) {
    return {};
  } catch (const Error& error) {
    if (typeid(error) != typeid(Error)) throw;
    return {};
  }
}

Model section_across(const Model& model, int along, const Point& point) {
  const Region region(model);
  Model section = model;
  section.axes.clear();
  std::vector<Formula> variables;
  for (int a = 0; a < region.axes(); ++a) {
    const bool across = is_across(region, along, a);
    variables.push_back(across ? Formula::variable(static_cast<int>(section.axes.size()))
                               : Formula::constant(point[a]));
    if (across) section.axes.emplace_back(model.axes[a]).points.reset();
  }
  section.potential = model.potential.substitute(variables);
  section.kinetic.reset();
  if (model.geometry == Geometry::cylindrical && !region.radial(along)) {
    section.geometry = Geometry::polar;
  } else {
    section.geometry = Geometry::cartesian;
    section.m.reset();
    section.magnetic_field = 0;
  }
  section.first = 0;
  section.states = 1;
  // A threshold is not worth more digits.
  constexpr double finest_tolerance = 1e-10;
  section.tolerance = std::max(model.tolerance, finest_tolerance);
  section.observables.clear();
  return section;
}

Valley valley_through(const Model& model, int axis, const Point& from, const Point& to) {
  // A smaller component of the direction is 0, and with a cosine this near to 1 the valley follows the axis.
  constexpr double least_component = 1e-5, cosine_margin = 1e-9;
  Valley valley{.axis = axis, .point = to};
  if (model.geometry != Geometry::cartesian) return valley;
  Point direction{};
  double norm = 0;
  for (std::size_t a = 0; a < model.axes.size(); ++a) {
    direction[a] = to[a] - from[a];
    norm = std::hypot(norm, direction[a]);
  }
  for (double& component : direction) component = abs(component) < least_component * norm ? 0 : component / norm;
  if (abs(direction[axis]) <= 1 - cosine_margin) valley.direction = direction;
  return valley;
}

Channel channel_on_rings(const Model& model, const CriticalPoint& main_well, const Point& from, const Point& to,
                         const SurveyControl& control) {
  if (model.magnetic_field != 0) return {};
  // A ring is solved so many times more accurately than the problem, down to the finest tolerance.
  constexpr double tightening = 100, finest_tolerance = 1e-9;
  // The level of a valley that narrows without end grows by more than this factor from ring to ring.
  constexpr double narrowing_growth = 2;
  // One that keeps its section turns by less, in radians, and its level changes by less, in kinetic energies.
  constexpr double most_turn = 1e-2, most_change = 1e-2;
  const auto above_floor = [&](const Point& point) {
    Model ring{
        .axes = {model.axes[1]}, .states = 1, .tolerance = std::max(model.tolerance / tightening, finest_tolerance)};
    ring.axes[0].kinetic = Region(model).kinetic(point, 1);
    ring.axes[0].points.reset();
    ring.potential = model.potential.substitute(std::array{Formula::constant(point[0]), Formula::variable(0)});
    Channel channel = bottom_of(ring, control);
    channel.bottom -= Field(model.potential, 2)(point);
    return channel;
  };
  const Channel near = above_floor(from);
  Channel far = above_floor(to);
  if (far.bottom > std::max(narrowing_growth * near.bottom, Channel::confining_level * main_well.kinetic_scale))
    return far;
  far.error += abs(far.bottom - near.bottom);
  const bool straight = abs(sin(to[1] - from[1])) < most_turn;
  return straight && far.error < most_change * main_well.kinetic_scale ? far : Channel{};
}

std::vector<Channel> channels_near(const Model& model, const CriticalPoint& main_well, const Valley& valley,
                                   const SurveyControl& control) {
  // Unit vectors whose components differ by less belong to one valley.
  constexpr double same_direction = 1e-3;
  std::vector<Point> others, ignored;
  std::vector channels{channel_of(model, main_well, valley, control, others)};
  if (model.geometry != Geometry::cartesian) return channels;
  for (const auto& point : others) {
    const auto other = valley_through(model, valley.axis, main_well.position, point);
    const auto is_parallel = [&](const Channel& known) {
      if (!known.direction || !other.direction) return !known.direction && !other.direction;
      return std::ranges::equal(*known.direction, *other.direction,
                                [](double a, double b) { return abs(a - b) < same_direction; });
    };
    if (std::ranges::none_of(channels, is_parallel))
      channels.push_back(channel_of(model, main_well, other, control, ignored));
  }
  return channels;
}

}  // namespace ketgrid::detail::space
