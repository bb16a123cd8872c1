#include "survey/survey.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "survey/descent.hpp"
#include "survey/low_points.hpp"
#include "survey/pole.hpp"
#include "survey/seeds.hpp"

namespace ketgrid::detail::space {
namespace {

/// A lattice has no end of them. Only the lowest wells are searched from all sides.
constexpr std::size_t most_critical_points = 300;
constexpr std::size_t most_wells_visited = 8;
/// In units of the main well's kinetic energy, for a descent that has run 1e13 times as far as it began.
constexpr double endless_fall = 1e7;
/// In units of the kinetic energy of its own widths. A well that holds a level is about 1 deep.
constexpr double dimple_depth = 0.01;
/// Searches reach from a sixteenth of the assumed length to some hundreds, so a smaller error in it does no harm.
constexpr double misleading_ratio = 30;
/// In its widths: a place this near to a well is a part of it.
constexpr double same_well_widths = 2;
/// In units of a well's kinetic energy: values or levels that differ by less are equally low.
constexpr double equal_depth = 1e-3;
/// Relative to a coordinate: places that differ by less are the same.
constexpr double place_rounding = 1e-14;

class Surveyor {
 public:
  Surveyor(const Model& model, const SurveyControl& control)
      : model_(model),
        control_(control),
        region_(model),
        field_(softened_at_walls(model, model.potential, control), region_.axes()),
        may_be_rough_(may_be_rough(model.potential)) {
    // A state that fills a finite range changes over a quarter of it.
    constexpr double range_parts = 4;
    for (int a = 0; a < region_.axes(); ++a) {
      const bool finite = isfinite(region_.length(a));
      base_[a] = finite && !region_.radial(a) ? region_.end(a, 0) + region_.length(a) / 2 : 0;
      lengths_[a] = finite ? region_.length(a) / range_parts : 1;
    }
    base_ = region_.confined(base_);
  }

  Survey run() {
    survey_.features = axis_features(model_);
    bumps_ = find_bumps(model_);
    seek_from_formula();
    seek_again_at_natural_lengths();
    adopt_lengths();
    if (field_.opaque()) seek_along_flanks();
    seek_around_main_well();
    scan_until_no_new_well();
    if (region_.geometry() != Geometry::sphere && seek_from_wells()) scan_until_no_new_well();
    drop_plateaus();
    survey_.critical_points = critical_points_;
    for (int a = 0; a < region_.axes(); ++a) {
      survey_.edges.push_back(
          measure_edges(region_, field_, critical_points_.front(), a, survey_.features[a], lengths_[a]));
    }
    add_crossings();
    return std::move(survey_);
  }

  std::optional<CriticalPoint> extend(const Survey& survey, const Point& start, const Point& steps) {
    survey_.features = survey.features;
    critical_points_ = survey.critical_points;
    for (int a = 0; a < region_.axes(); ++a) lengths_[a] = survey.main_well().width(a);
    const auto descent = add_minimum_near(start, steps);
    if (!descent.settled &&
        descent.value < survey.main_well().value - endless_fall * survey.main_well().kinetic_scale) {
      throw IllPosedError(
          fmt::format("the potential is unbounded below: it falls to {:.3g} at {}, and on; for its quasi-bound levels "
                      "ask for resonances, or for the levels in a box, give the axes ranges",
                      descent.value, describe_point(model_, descent.position)));
    }
    drop_plateaus();
    const bool found_well =
        critical_points_.size() > survey.critical_points.size() && critical_points_.back().is_minimum;
    return found_well ? std::optional(critical_points_.back()) : std::nullopt;
  }

 private:
  [[nodiscard]] CriticalPoint measure(const Point& position, const Point& lengths, bool wide_search) const {
    return measure_critical_point(model_, field_, position, lengths, wide_search, control_);
  }

  void seek_from_formula() {
    seek_at_every_scale();
    const auto seeds = feature_products(field_, region_, survey_.features, base_);
    for (const auto& seed : seeds) {
      if (seed != base_ || seeds.size() > 1 || may_be_rough_) visit(seed);
    }
    for (const auto& seed : argument_centres(model_, base_)) visit(seed);
    if (critical_points_.empty()) critical_points_.push_back(measure(first_finite_, lengths_, true));
    sort_critical_points();
    seek_in_branches();
  }

  /// Branches are sampled on the scale of the lowest critical point, and so once more if they show a lower one.
  void seek_in_branches() {
    for (int round = 0; round < 2; ++round) {
      const CriticalPoint main_well = critical_points_.front();
      survey_.branches = sample_branches(model_, critical_points_);
      for (const auto& peak : survey_.branches.peaks) visit(peak);
      for (const auto& point : survey_.branches.points) {
        if (field_(point) < main_well.value) visit(point);
      }
      drop_dimples();
      sort_critical_points();
      if (critical_points_.front().position == main_well.position) break;
    }
  }

  /// A dent too shallow to hold a level of its own is no well if V is far lower elsewhere, as on the floor of a valley.
  void drop_dimples() {
    const double lowest = std::ranges::min(critical_points_, {}, &CriticalPoint::energy).energy;
    for (auto& critical : critical_points_) {
      const bool shallow = critical.energy - critical.value < dimple_depth * critical.kinetic_scale;
      if (shallow && lowest < critical.value - critical.kinetic_scale) critical.is_minimum = false;
    }
  }

  /// Those of the lowest critical point that has any. Along an axis on which V is flat there, the length is the one
  /// that costs as much kinetic energy as the others do.
  [[nodiscard]] Point natural_lengths() const {
    const auto sets_length = [&](const CriticalPoint& critical) {
      return std::ranges::count(critical.flat, true) < region_.axes();
    };
    const auto first = std::ranges::find_if(critical_points_, sets_length);
    const CriticalPoint& main_well = first == critical_points_.end() ? critical_points_.front() : *first;
    double kinetic_energy = 0;
    for (int a = 0; a < region_.axes(); ++a) {
      if (!main_well.flat[a] && region_.metric(main_well.position, a) == 1)
        kinetic_energy += region_.kinetic(a) / square(main_well.width(a));
    }
    Point lengths{};
    for (int a = 0; a < region_.axes(); ++a)
      lengths[a] =
          main_well.flat[a] && kinetic_energy > 0 ? sqrt(region_.kinetic(a) / kinetic_energy) : main_well.width(a);
    return lengths;
  }

  /// A first search can only assume the unit of length. If that proves far off, the search is made again, and what it
  /// had found only for want of a better length is forgotten.
  void seek_again_at_natural_lengths() {
    const Point natural = natural_lengths();
    double kinetic_energy = 0;
    for (int a = 0; a < region_.axes(); ++a) {
      if (region_.metric(critical_points_.front().position, a) == 1)
        kinetic_energy = std::max(kinetic_energy, region_.kinetic(a) / square(natural[a]));
    }
    // Along a valley a length may be only the distance from where the search stopped. The stiffest axis is safe.
    Point lengths = lengths_;
    bool misled = false;
    for (int a = 0; a < region_.axes(); ++a) {
      if (isinf(region_.length(a))) lengths[a] = sqrt(region_.kinetic(a) / kinetic_energy);
      misled |= abs(log(lengths[a] / lengths_[a])) > log(misleading_ratio);
    }
    if (!misled) return;
    std::erase_if(critical_points_, [](const CriticalPoint& critical) {
      return std::ranges::max(critical.flat) || !critical.is_minimum;
    });
    lengths_ = lengths;
    seek_from_formula();
  }

  void adopt_lengths() {
    lengths_ = natural_lengths();
    lengths_known_ = true;
    for (auto& critical : critical_points_) {
      if (!std::ranges::max(critical.flat)) continue;
      const CriticalPoint again = measure(critical.position, lengths_, true);
      for (int a = 0; a < region_.axes(); ++a) {
        if (critical.flat[a]) critical.anchors[a] = again.anchors[a];
      }
      critical.kinetic_scale = again.kinetic_scale;
    }
  }

  void seek_along_flanks() {
    const CriticalPoint main_well = critical_points_.front();
    for (int a = 0; a < region_.axes(); ++a) {
      if (isfinite(region_.length(a))) continue;
      for (const auto& dip : dips_on_flank(model_, main_well, a)) {
        if (main_well.is_minimum && main_well.holds(region_, dip, same_well_widths)) continue;
        visit(dip);
        survey_.features[a].push_back({dip[a]});
      }
      std::ranges::sort(survey_.features[a], {}, &Feature::position);
    }
    sort_critical_points();
  }

  /// A wall whose place depends on another variable only through a branch follows an axis piece by piece.
  void add_crossings() {
    // In widths: the lines pass beside the main well, whose centre may be a pole.
    constexpr double side_step = 0.1;
    auto origins = survey_.branches.points;
    origins.push_back(critical_points_.front().position);
    for (int a = 0; a < region_.axes(); ++a) origins.back()[a] += side_step * critical_points_.front().width(a);
    origins.back() = region_.confined(origins.back());
    survey_.crossings = find_crossings(model_, critical_points_.front(), std::move(origins));
    for (const auto& [point, axis, aligned] : survey_.crossings) {
      const auto is_here = [&, x = point[axis]](const Anchor& edge) {
        return abs(edge.position - x) <= place_rounding * abs(x);
      };
      if (!aligned || std::ranges::any_of(survey_.edges[axis], is_here)) continue;
      CriticalPoint beside{.position = point};
      const std::vector<Feature> feature{{point[axis], true}};
      std::ranges::copy(measure_edges(region_, field_, beside, axis, feature, lengths_[axis]),
                        std::back_inserter(survey_.edges[axis]));
      auto& features = survey_.features[axis];
      features.insert(std::ranges::upper_bound(features, feature[0].position, {}, &Feature::position), feature[0]);
    }
  }

  [[nodiscard]] bool is_known(const Point& point, double widths) const {
    return std::ranges::any_of(critical_points_,
                               [&](const CriticalPoint& critical) { return critical.holds(region_, point, widths); });
  }

  [[nodiscard]] std::ptrdiff_t well_count() const {
    return std::ranges::count_if(critical_points_, &CriticalPoint::is_minimum);
  }

  void sort_critical_points() {
    std::ranges::stable_sort(critical_points_, {}, [](const CriticalPoint& critical) {
      return std::pair(!critical.is_minimum, isnan(critical.energy) ? infinity : critical.energy);
    });
  }

  /// Moves a coordinate onto a feature, the origin or an end that is closer than the search could tell.
  [[nodiscard]] Point snapped(Point point, const Point& reach) const {
    for (int a = 0; a < region_.axes(); ++a) {
      const double found = point[a];
      const auto snap = [&](double place) { point[a] = abs(place - found) <= reach[a] ? place : point[a]; };
      for (const auto& feature : survey_.features[a]) snap(to_double(feature.position));
      for (const double place : {base_[a], region_.end(a, 0), region_.end(a, 1)}) snap(place);
    }
    return region_.confined(point);
  }

  [[nodiscard]] Point widths_of(const CriticalPoint& critical, double share) const {
    constexpr double rounding = 2e-16;  // Of a coordinate, relative to it.
    Point widths{};
    for (int a = 0; a < region_.axes(); ++a)
      widths[a] = share * critical.width(a) + rounding * abs(critical.position[a]);
    return widths;
  }

  /// The critical point at a minimum that is located to `precision` times its widths.
  [[nodiscard]] CriticalPoint polished(const CriticalPoint& critical, double precision) const {
    // The first step, in widths. Within so many times the precision of a feature, the minimum lies on it.
    constexpr double first_step = 0.03, snapping_reach = 30;
    const Point goal = widths_of(critical, precision);
    const auto descent = descend(
        field_, region_, critical.position, widths_of(critical, first_step),
        [&](const Descent& now) { return now.spread == 0 || std::ranges::equal(now.size, goal, std::less_equal{}); });
    if (!descent.settled) return critical;
    const Point position = snapped(descent.position, widths_of(critical, snapping_reach * precision));
    return measure(position, widths_of(critical, 1), false);
  }

  /// V rises from the end of a descent both toward `well` and away from it, as it does not on a plateau or in a valley.
  [[nodiscard]] bool is_parted_from(const CriticalPoint& well, const Descent& end) const {
    // The step, as a share of the way to the well, and the rise, in units of its kinetic energy.
    constexpr double step = 0.05, least_rise = 1e-6;
    return std::ranges::all_of(std::array{-step, step}, [&](double share) {
      Point point{};
      for (int a = 0; a < region_.axes(); ++a) point[a] = std::lerp(end.position[a], well.position[a], share);
      // A valley that leads outward keeps its angles.
      if (region_.radial(0)) point[0] = (1 - share) * end.position[0];
      for (const int a : {region_.azimuth(), region_.colatitude()}) {
        if (a >= 0) point[a] = end.position[a];
      }
      const Point inside = region_.confined(point);
      return (share < 0 && inside != point) || field_(inside) > end.value + least_rise * well.kinetic_scale;
    });
  }

  /// Given `neighbour`, nothing is added but a well that is parted from that one.
  Descent add_minimum_near(const Point& start, const Point& steps, const CriticalPoint* neighbour = nullptr) {
    control_.check_interrupt();
    if (critical_points_.size() >= most_critical_points) return {.settled = true};
    const auto descent = descend(field_, region_, start, steps, [&](const Descent& now) {
      double least_kinetic = infinity;
      for (int a = 0; a < region_.axes(); ++a) {
        least_kinetic = std::min(least_kinetic, region_.kinetic(now.position, a) / square(now.size[a]));
      }
      return now.spread <= Descent::settled_spread * least_kinetic || is_in_known_well(now.position, now.value);
    });
    if (descent.settled && descent.value < infinity) add_minimum(descent, neighbour);
    return descent;
  }

  void add_minimum(const Descent& descent, const CriticalPoint* neighbour) {
    // In sizes of the last simplex: within this of a feature, the minimum lies on it.
    constexpr double snapping_reach = 2;
    // In widths: how well a minimum is located to tell whether it is rough, and then to put an edge on it.
    constexpr double telling_precision = 1e-7, edge_precision = 1e-15;
    if (is_in_known_well(descent.position, descent.value)) return;
    if (neighbour != nullptr && !is_parted_from(*neighbour, descent)) return;
    Point reach = descent.size;
    for (double& length : reach) length = isinf(descent.value) ? 0 : snapping_reach * length;
    Point position = snapped(descent.position, reach);
    if (field_(position) > descent.value + descent.spread) position = descent.position;
    CriticalPoint critical = measure(position, lengths_, !lengths_known_);
    if (may_be_rough_ && critical.is_minimum && isfinite(field_(position))) {
      critical = polished(critical, telling_precision);
      if (critical.roughness() != Roughness::smooth) critical = polished(critical, edge_precision);
    }
    if (!critical.is_minimum || is_in_known_well(critical.position, field_(critical.position))) return;
    critical.is_minimum = !lacks_barrier(critical);
    if (critical.is_minimum || neighbour == nullptr) critical_points_.push_back(critical);
  }

  /// No barrier parts the critical point from a lower well nearby: the descent has stopped on the floor of a valley.
  [[nodiscard]] bool lacks_barrier(const CriticalPoint& critical) const {
    if (critical.roughness() == Roughness::pole) return false;
    // The path is tried to so many wells, unless their kinetic energy is so many times less.
    constexpr int most_tried = 6;
    constexpr double softness = 10;
    // So many points lie evenly on it, and as many close in on the critical point by this ratio.
    constexpr int even_points = 24;
    constexpr double ratio = 0.6;
    // As a share of the zero-point energy: a lower barrier parts nothing.
    constexpr double least_barrier = 0.02;
    int tried = 0;
    for (const auto& well : critical_points_) {
      const bool far_softer = well.kinetic_scale < critical.kinetic_scale / softness;
      if (!well.is_minimum || well.energy > critical.energy || far_softer || ++tried > most_tried) continue;
      std::vector<Point> path(2 * even_points);
      for (std::size_t k = 0; k < path.size(); ++k) {
        const double share = k < even_points ? (static_cast<double>(k) + 0.5) / even_points
                                             : pow(ratio, static_cast<double>(k) - (even_points - 1));
        for (int a = 0; a < region_.axes(); ++a) path[k][a] = std::lerp(critical.position[a], well.position[a], share);
      }
      const double barrier = critical.value + least_barrier * (critical.energy - critical.value);
      if (std::ranges::all_of(field_(path), [&](double value) { return value <= barrier; })) return true;
    }
    return false;
  }

  /// The point lies in a known well, and no lower than its bottom.
  [[nodiscard]] bool is_in_known_well(const Point& point, double value) const {
    // In widths: a pole has no bottom to compare with, and another well may lie close beside it.
    constexpr double pole_reach = 0.01;
    return std::ranges::any_of(critical_points_, [&](const CriticalPoint& critical) {
      const bool attractive_pole = isinf(critical.floor);
      return critical.is_minimum &&
             (attractive_pole || value >= critical.value - equal_depth * critical.kinetic_scale) &&
             critical.holds(region_, point, attractive_pole ? pole_reach : 1);
    });
  }

  /// A grid that resolves the first critical point resolves the second, along every axis.
  [[nodiscard]] bool is_as_fine(const CriticalPoint& known, const CriticalPoint& critical) const {
    // The ratio of widths that one grid still resolves.
    constexpr double slack = 2;
    for (int a = 0; a < region_.axes(); ++a) {
      if (known.width(a) > slack * critical.width(a) && region_.metric(critical.position, a) > 0) return false;
    }
    return true;
  }

  /// A place that the formula points to is kept whatever V does there, if that is on a finer scale than known.
  void visit(const Point& seed) {
    // In the lengths of the survey: a seed this near to a feature at 0 lies on it.
    constexpr double least_reach = 1e-20;
    // In widths: the first step of the descent, and the distance within which two kinks or poles are one.
    constexpr double first_step = 0.7, same_rough_place = 1e-6;
    if (critical_points_.size() >= most_critical_points) return;
    Point reach{};
    for (int a = 0; a < region_.axes(); ++a) reach[a] = place_rounding * abs(seed[a]) + least_reach * lengths_[a];
    CriticalPoint critical = measure(snapped(seed, reach), lengths_, true);
    critical.named = true;
    if (!isfinite(critical.value)) return;
    if (critical.roughness() != Roughness::pole) add_minimum_near(critical.position, widths_of(critical, first_step));
    for (const auto& [shape, height] : bumps_) {
      if (abs(shape(critical.position)) > height / 2) narrow_to_bump(region_, shape, critical);
    }
    const auto same = std::ranges::find_if(critical_points_, [&](const CriticalPoint& known) {
      if (critical.roughness() != Roughness::smooth) {
        return known.roughness() >= critical.roughness() && known.holds(region_, critical.position, same_rough_place);
      }
      // Across a step, a place is another however near it is.
      const bool as_low = known.value <= critical.value + critical.kinetic_scale;
      return as_low && is_as_fine(known, critical) && known.holds(region_, critical.position, same_well_widths);
    });
    (same != critical_points_.end() ? *same : critical_points_.emplace_back(critical)).named = true;
  }

  [[nodiscard]] std::vector<Point> random_points(const Point& centre, double radius, int count) {
    std::vector<Point> points(count);
    for (auto& point : points) {
      for (int a = 0; a < region_.axes(); ++a) {
        const double lower = std::max(centre[a] - radius * lengths_[a], region_.end(a, 0));
        const double upper = std::min(centre[a] + radius * lengths_[a], region_.end(a, 1));
        point[a] = std::lerp(lower, upper, (1 + noise_()) / 2);
      }
    }
    return points;
  }

  void seek_at_every_scale() {
    // So many points lie within 2^power lengths, for every second power. Code points to nothing, so it needs more.
    struct Scales {
      int least_power, most_power, points;
    };
    constexpr Scales for_code{-60, 40, 256}, for_formula{-4, 8, 4};
    const Scales scales = field_.opaque() ? for_code : for_formula;
    std::vector<Point> points{base_};
    for (int power = scales.least_power; power <= scales.most_power; power += 2) {
      std::ranges::copy(random_points(base_, std::ldexp(1.0, power), scales.points), std::back_inserter(points));
    }
    auto values = field_(points);
    const auto finite = std::ranges::find_if(values, [](double value) { return isfinite(value); });
    // The base point may be a pole, and code may overflow far out.
    const auto undefined = std::find_if(values.begin() + 1, values.end(), [](double value) { return isnan(value); });
    if (undefined != values.end() && !field_.opaque()) {
      throw InputError(fmt::format("the potential is not a number at {}; give the axes ranges on which it is defined",
                                   describe_point(model_, points[undefined - values.begin()])));
    }
    if (finite == values.end()) {
      throw InputError(
          fmt::format("the potential is not finite at {}, nor anywhere near", describe_point(model_, base_)));
    }
    first_finite_ = points[finite - values.begin()];
    const CriticalPoint central = measure(base_, lengths_, true);
    if (central.roughness() == Roughness::pole) critical_points_.push_back(central);
    add_minimum_near(first_finite_, widths_of(central, 1));
    std::ranges::replace_if(
        values, [](double value) { return !isfinite(value); }, infinity);
    const Point lowest = points[lowest_indices(values, 1)[0]];
    if (is_in_known_well(lowest, field_(lowest))) return;
    const CriticalPoint low = measure(lowest, lengths_, true);
    add_minimum_near(lowest, widths_of(low, 1));
    // The floor of a valley is no minimum, and in code nothing else points to it.
    if (field_.opaque() && std::ranges::none_of(critical_points_, &CriticalPoint::is_minimum))
      critical_points_.emplace_back(low).is_minimum = false;
  }

  void seek_around_main_well() {
    // In widths. Points within one part in so many of that from a critical point would only lead back to it.
    constexpr std::array radii{5.0, 30.0, 200.0};
    constexpr double known_parts = 4;
    // At each radius. A formula gets one descent.
    constexpr int points_in_code = 4096, points_an_axis = 8, descents_in_code = 4;
    for (const double radius : radii) {
      auto points = random_points(critical_points_.front().position, radius,
                                  field_.opaque() ? points_in_code : points_an_axis * region_.axes());
      std::erase_if(points, [&](const Point& point) { return is_known(point, radius / known_parts); });
      for (const auto index : lowest_indices(field_(points), field_.opaque() ? descents_in_code : 1)) {
        add_minimum_near(points[index], lengths_);
      }
    }
    sort_critical_points();
  }

  /// A polynomial points to none of its wells, and a high barrier hides them from the states. So descents begin on all
  /// sides of each low well, and on the line through each pair. Returns whether a well is new.
  bool seek_from_wells() {
    // In units of the main well's kinetic energy, above its level.
    constexpr double highest_well = 100;
    const auto wells_before = well_count();
    std::vector<CriticalPoint> visited;
    while (visited.size() < most_wells_visited) {
      const auto next = std::ranges::find_if(critical_points_, [&](const CriticalPoint& critical) {
        const bool low =
            critical.value < critical_points_.front().energy + highest_well * critical_points_.front().kinetic_scale;
        return critical.is_minimum && low &&
               std::ranges::find(visited, critical.position, &CriticalPoint::position) == visited.end();
      });
      if (next == critical_points_.end()) break;
      const CriticalPoint well = *next;
      for (const auto& [start, steps] : starts_around(region_, well, visited)) {
        if (!is_known(start, 1)) add_minimum_near(start, steps, &well);
      }
      visited.push_back(well);
      sort_critical_points();
    }
    return well_count() > wells_before;
  }

  /// Descends from the local minima on an even grid around the lowest wells. Returns whether one of them is new.
  bool scan(double margin, double budget) {
    // The grid spans so many wells more than there are levels wanted.
    constexpr int spare_wells = 2;
    // Its points to a width, and the least that the budget leaves an axis.
    constexpr double density_in_code = 40, density_if_finite = 3, density_if_infinite = 0.7, least_count = 3.0;
    // In its cell a point lies off the middle, which may be a point of symmetry.
    constexpr double near_middle = 0.47;
    constexpr std::size_t most_descents = 100;
    const auto wanted =
        static_cast<std::size_t>(model_.first + model_.states.value_or(most_critical_points) + spare_wells);
    const auto wells = static_cast<std::size_t>(well_count());
    const auto lowest = std::span(critical_points_).first(std::clamp<std::size_t>(wells, 1, wanted));
    const double highest =
        lowest.size() < wanted ? infinity : lowest.back().energy - equal_depth * lowest.back().kinetic_scale;
    const auto most = std::max(least_count, std::floor(pow(budget, 1.0 / region_.axes())));
    std::vector<std::vector<double>> coordinates(region_.axes());
    Point steps{};
    for (int a = 0; a < region_.axes(); ++a) {
      const auto [left, right] =
          std::ranges::minmax(lowest, {}, [a](const CriticalPoint& critical) { return critical.position[a]; });
      const double room = std::max(margin * lengths_[a], right.position[a] - left.position[a]);
      const bool finite = isfinite(region_.length(a));
      const double lower = finite ? region_.end(a, 0) : std::max(left.position[a] - room, region_.end(a, 0));
      const double upper = finite ? region_.end(a, 1) : std::min(right.position[a] + room, region_.end(a, 1));
      const double density_in_formula = finite ? density_if_finite : density_if_infinite;
      const double natural =
          std::ceil((upper - lower) / lengths_[a] * (field_.opaque() ? density_in_code : density_in_formula));
      const double count = model_.potential.depends_on(a) ? std::min(most, natural) : 1;
      steps[a] = (upper - lower) / std::max(count, least_count);
      for (int k = 0; k < count; ++k) coordinates[a].push_back(lower + (upper - lower) * (k + near_middle) / count);
    }
    const std::size_t known = critical_points_.size();
    auto minima = local_minima(field_, region_, coordinates);
    std::erase_if(minima, [&](const Point& point) { return is_known(point, 1); });
    minima.resize(std::min<std::size_t>(minima.size(), most_descents));
    for (const auto& point : minima) add_minimum_near(point, steps);
    const bool found_well =
        std::any_of(critical_points_.begin() + static_cast<std::ptrdiff_t>(known), critical_points_.end(),
                    [&](const CriticalPoint& critical) { return critical.is_minimum && critical.energy < highest; });
    sort_critical_points();
    return found_well;
  }

  void scan_until_no_new_well() {
    // In widths: how far a scan reaches beyond the wells.
    constexpr double margin = 10, wide_margin = 50;
    // The points of a scan.
    constexpr double first_budget = 2000, later_budget = 4000, fine_budget = 6e4;
    constexpr int most_rounds = 5;
    const bool needs_fine_scan = field_.opaque() || oscillates(model_.potential);
    bool found_well = scan(margin, needs_fine_scan ? fine_budget : first_budget);
    double lengths = 0;
    for (int a = 0; a < region_.axes(); ++a) lengths += region_.length(a);
    if (needs_fine_scan && isinf(lengths)) found_well |= scan(wide_margin, fine_budget);
    for (int round = 0; found_well && round < most_rounds; ++round)
      found_well = scan(margin, needs_fine_scan ? fine_budget : later_budget);
  }

  /// A critical point far wider than its distance from the main well is a part of the main well's own slopes.
  void drop_plateaus() {
    constexpr double far_wider = 10;
    const CriticalPoint& main_well = critical_points_.front();
    for (auto& critical : critical_points_) {
      for (int a = 0; a < region_.axes(); ++a) {
        const double distance = abs(critical.position[a] - main_well.position[a]) + main_well.width(a);
        if (isinf(region_.length(a)) && critical.width(a) > far_wider * distance && !critical.named)
          critical.is_minimum = false;
      }
    }
  }

  const Model& model_;
  const SurveyControl& control_;
  Region region_;
  Field field_;
  bool may_be_rough_;
  Point base_{};
  Point first_finite_{};
  Point lengths_{};
  bool lengths_known_ = false;  ///< They are the widths of a well, which the next is likely to be near.
  Noise noise_;
  std::vector<Bump> bumps_;
  std::vector<CriticalPoint> critical_points_;
  Survey survey_;
};

}  // namespace

double Survey::extent(int axis, double energy) const {
  // In widths: how far a low state reaches from the bottom of its well.
  constexpr double reach = 3;
  double farthest = reach * std::ranges::max(main_well().anchors[axis].widths);
  for (const auto& critical : critical_points) {
    if (!critical.is_minimum || !(critical.floor < energy)) continue;
    farthest =
        std::max(farthest, abs(critical.position[axis] - main_well().position[axis]) + reach * critical.width(axis));
  }
  return farthest;
}

bool Survey::rough() const {
  return std::ranges::any_of(critical_points,
                             [](const CriticalPoint& critical) { return critical.roughness() != Roughness::smooth; }) ||
         std::ranges::any_of(edges, [](const auto& anchors) { return !anchors.empty(); });
}

Survey survey_potential(const Model& model, const SurveyControl& control) { return Surveyor(model, control).run(); }

std::optional<CriticalPoint> new_well_near(const Model& model, const Survey& survey, const Point& start,
                                           const Point& steps, const SurveyControl& control) {
  return Surveyor(model, control).extend(survey, start, steps);
}

}  // namespace ketgrid::detail::space
