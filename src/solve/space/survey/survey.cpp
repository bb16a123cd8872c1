#include "solve/space/survey/survey.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "solve/space/survey/descent.hpp"
#include "solve/space/survey/low_points.hpp"
#include "solve/space/survey/pole.hpp"
#include "solve/space/survey/seeds.hpp"

namespace ketgrid::detail::space {
namespace {

constexpr std::size_t most_spots = 300;
constexpr std::size_t most_wells_visited = 8;
/// In units of the home's kinetic energy, for a descent that has run 1e13 times as far as it began.
constexpr double endless_fall = 1e7;
/// In units of the kinetic energy of its own widths. A well that holds a level is about 1 deep.
constexpr double dimple_depth = 0.01;
/// Searches reach from a sixteenth of the assumed length to some hundreds, so a smaller error in it does no harm.
constexpr double misleading_ratio = 30;

class Surveyor {
 public:
  Surveyor(const Model& model, const Control& control)
      : model_(model),
        control_(control),
        region_(model),
        field_(softened_at_walls(model, model.potential), region_.axes()),
        may_be_rough_(may_be_rough(model.potential)) {
    for (int a = 0; a < region_.axes(); ++a) {
      const bool finite = isfinite(region_.length(a));
      base_[a] = finite && !region_.radial(a) ? region_.end(a, 0) + region_.length(a) / 2 : 0;
      lengths_[a] = finite ? region_.length(a) / 4 : 1;
    }
    base_ = region_.confined(base_);
  }

  Survey run() {
    survey_.features = axis_features(model_);
    bumps_ = find_bumps(model_);
    seek_from_formula();
    seek_again_at_natural_lengths();
    adopt_lengths();
    seek_around_home();
    scan_while_fruitful();
    if (region_.geometry() != Geometry::sphere && seek_from_wells()) scan_while_fruitful();
    drop_plains();
    survey_.spots = spots_;
    for (int a = 0; a < region_.axes(); ++a) {
      survey_.edges.push_back(measure_edges(region_, field_, spots_.front(), a, survey_.features[a], lengths_[a]));
    }
    add_crossings();
    return std::move(survey_);
  }

  std::optional<Spot> extend(const Survey& survey, const Point& start, const Point& steps) {
    survey_.features = survey.features;
    spots_ = survey.spots;
    for (int a = 0; a < region_.axes(); ++a) lengths_[a] = survey.home().width(a);
    const auto descent = add_minimum_near(start, steps);
    if (!descent.settled && descent.value < survey.home().value - endless_fall * survey.home().quantum) {
      throw IllPosedError(
          fmt::format("the potential is unbounded below: it falls to {:.3g} at {}, and on; for the levels in a box, "
                      "give the axes ranges",
                      descent.value, describe_point(model_, descent.position)));
    }
    drop_plains();
    return spots_.size() > survey.spots.size() && spots_.back().hollow ? std::optional(spots_.back()) : std::nullopt;
  }

 private:
  void seek_from_formula() {
    seek_at_every_scale();
    const auto seeds = feature_products(field_, region_, survey_.features, base_);
    for (const auto& seed : seeds) {
      if (seed != base_ || seeds.size() > 1 || may_be_rough_) visit(seed);
    }
    for (const auto& seed : argument_centres(model_, base_)) visit(seed);
    if (spots_.empty()) spots_.push_back(measure_spot(model_, field_, first_finite_, lengths_, true));
    sort_spots();
    seek_in_branches();
  }

  /// Branches are sampled on the scale of the lowest spot, and so once more if they show a lower one.
  void seek_in_branches() {
    for (int round = 0; round < 2; ++round) {
      const Spot home = spots_.front();
      survey_.branches = sample_branches(model_, spots_);
      for (const auto& peak : survey_.branches.peaks) visit(peak);
      for (const auto& point : survey_.branches.points) {
        if (field_(point) < home.value) visit(point);
      }
      drop_dimples();
      sort_spots();
      if (spots_.front().position == home.position) break;
    }
  }

  /// A dent too shallow to hold a level of its own is no well if V is far lower elsewhere, as on the floor of a valley.
  void drop_dimples() {
    const double lowest = std::ranges::min(spots_, {}, &Spot::energy).energy;
    for (auto& spot : spots_) {
      if (spot.energy - spot.value < dimple_depth * spot.quantum && lowest < spot.value - spot.quantum)
        spot.hollow = false;
    }
  }

  /// Those of the lowest spot that has any. Along an axis on which V is flat there, the length is the one that costs as
  /// much kinetic energy as the others do.
  [[nodiscard]] Point natural_lengths() const {
    const auto sets_length = [&](const Spot& spot) { return std::ranges::count(spot.flat, true) < region_.axes(); };
    const auto first = std::ranges::find_if(spots_, sets_length);
    const Spot& home = first == spots_.end() ? spots_.front() : *first;
    double kinetic_energy = 0;
    for (int a = 0; a < region_.axes(); ++a) {
      if (!home.flat[a] && region_.metric(home.position, a) == 1)
        kinetic_energy += region_.kinetic(a) / square(home.width(a));
    }
    Point lengths{};
    for (int a = 0; a < region_.axes(); ++a)
      lengths[a] = home.flat[a] && kinetic_energy > 0 ? sqrt(region_.kinetic(a) / kinetic_energy) : home.width(a);
    return lengths;
  }

  /// A first search can only assume the unit of length. If that proves far off, the search is made again, and what it
  /// had found only for want of a better length is forgotten.
  void seek_again_at_natural_lengths() {
    const Point natural = natural_lengths();
    double kinetic_energy = 0;
    for (int a = 0; a < region_.axes(); ++a) {
      if (region_.metric(spots_.front().position, a) == 1)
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
    std::erase_if(spots_, [](const Spot& spot) { return std::ranges::max(spot.flat) || !spot.hollow; });
    lengths_ = lengths;
    seek_from_formula();
  }

  void adopt_lengths() {
    lengths_ = natural_lengths();
    lengths_known_ = true;
    for (auto& spot : spots_) {
      if (!std::ranges::max(spot.flat)) continue;
      const Spot again = measure_spot(model_, field_, spot.position, lengths_, true);
      for (int a = 0; a < region_.axes(); ++a) {
        if (spot.flat[a]) spot.anchors[a] = again.anchors[a];
      }
      spot.quantum = again.quantum;
    }
  }

  /// A wall whose place depends on another variable only through a branch follows an axis piece by piece.
  void add_crossings() {
    auto origins = survey_.branches.points;
    origins.push_back(spots_.front().position);
    for (int a = 0; a < region_.axes(); ++a) origins.back()[a] += 0.1 * spots_.front().width(a);
    origins.back() = region_.confined(origins.back());
    survey_.crossings = find_crossings(model_, spots_.front(), std::move(origins));
    for (const auto& [point, axis, aligned] : survey_.crossings) {
      const auto is_here = [&, x = point[axis]](const Anchor& edge) {
        return abs(edge.position - x) <= 1e-14 * abs(x);
      };
      if (!aligned || std::ranges::any_of(survey_.edges[axis], is_here)) continue;
      Spot beside{.position = point};
      const std::vector<Feature> feature{{point[axis], true}};
      std::ranges::copy(measure_edges(region_, field_, beside, axis, feature, lengths_[axis]),
                        std::back_inserter(survey_.edges[axis]));
      auto& features = survey_.features[axis];
      features.insert(std::ranges::upper_bound(features, feature[0].position, {}, &Feature::position), feature[0]);
    }
  }

  [[nodiscard]] bool is_known(const Point& point, double widths) const {
    return std::ranges::any_of(spots_, [&](const Spot& spot) { return spot.holds(region_, point, widths); });
  }

  void sort_spots() {
    std::ranges::stable_sort(spots_, {}, [](const Spot& spot) {
      return std::pair(!spot.hollow, isnan(spot.energy) ? infinity : spot.energy);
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

  [[nodiscard]] Point widths_of(const Spot& spot, double share) const {
    Point widths{};
    for (int a = 0; a < region_.axes(); ++a) widths[a] = share * spot.width(a) + 2e-16 * abs(spot.position[a]);
    return widths;
  }

  /// The spot at a minimum that is located to `precision` times its widths.
  [[nodiscard]] Spot polished(const Spot& spot, double precision) const {
    const Point goal = widths_of(spot, precision);
    const auto descent = descend(field_, region_, spot.position, widths_of(spot, 0.03), [&](const Descent& now) {
      return now.spread == 0 || std::ranges::equal(now.size, goal, std::less_equal{});
    });
    if (!descent.settled) return spot;
    const Point position = snapped(descent.position, widths_of(spot, 30 * precision));
    return measure_spot(model_, field_, position, widths_of(spot, 1), false);
  }

  /// V rises from the end of a descent both toward `well` and away from it, as it does not on a plain or in a valley.
  [[nodiscard]] bool is_parted_from(const Spot& well, const Descent& end) const {
    return std::ranges::all_of(std::array{-0.05, 0.05}, [&](double share) {
      Point point{};
      for (int a = 0; a < region_.axes(); ++a) point[a] = std::lerp(end.position[a], well.position[a], share);
      // A valley that leads outward keeps its angles.
      if (region_.radial(0)) point[0] = (1 - share) * end.position[0];
      for (const int a : {region_.azimuth(), region_.colatitude()}) {
        if (a >= 0) point[a] = end.position[a];
      }
      const Point inside = region_.confined(point);
      return (share < 0 && inside != point) || field_(inside) > end.value + 1e-6 * well.quantum;
    });
  }

  /// Given `neighbour`, nothing is added but a well that is parted from that one.
  Descent add_minimum_near(const Point& start, const Point& steps, const Spot* neighbour = nullptr) {
    control_.check_interrupt();
    if (spots_.size() >= most_spots) return {.settled = true};
    const auto descent = descend(field_, region_, start, steps, [&](const Descent& now) {
      double least_kinetic = infinity;
      for (int a = 0; a < region_.axes(); ++a) {
        least_kinetic = std::min(least_kinetic, region_.kinetic(now.position, a) / square(now.size[a]));
      }
      return now.spread <= 1e-4 * least_kinetic || is_explained(now.position, now.value);
    });
    if (descent.settled && descent.value < infinity) add_minimum(descent, neighbour);
    return descent;
  }

  void add_minimum(const Descent& descent, const Spot* neighbour) {
    if (is_explained(descent.position, descent.value)) return;
    if (neighbour != nullptr && !is_parted_from(*neighbour, descent)) return;
    Point reach = descent.size;
    for (double& length : reach) length = isinf(descent.value) ? 0 : 2 * length;
    Point position = snapped(descent.position, reach);
    if (field_(position) > descent.value + descent.spread) position = descent.position;
    Spot spot = measure_spot(model_, field_, position, lengths_, !lengths_known_);
    if (may_be_rough_ && spot.hollow && isfinite(field_(position))) {
      spot = polished(spot, 1e-7);
      if (spot.roughness() != Roughness::smooth) spot = polished(spot, 1e-15);
    }
    if (!spot.hollow || is_explained(spot.position, field_(spot.position))) return;
    spot.hollow = !drains_away(spot);
    if (spot.hollow || neighbour == nullptr) spots_.push_back(spot);
  }

  /// No barrier parts the spot from a lower well nearby: the descent has stopped on the floor of a valley.
  [[nodiscard]] bool drains_away(const Spot& spot) const {
    if (spot.roughness() == Roughness::pole) return false;
    int tried = 0;
    for (const auto& well : spots_) {
      if (!well.hollow || well.energy > spot.energy || well.quantum < spot.quantum / 10 || ++tried > 6) continue;
      std::vector<Point> path(48);
      for (std::size_t k = 0; k < path.size(); ++k) {
        const double share = k < 24 ? (static_cast<double>(k) + 0.5) / 24 : pow(0.6, static_cast<double>(k) - 23);
        for (int a = 0; a < region_.axes(); ++a) path[k][a] = std::lerp(spot.position[a], well.position[a], share);
      }
      const double barrier = spot.value + 0.02 * (spot.energy - spot.value);
      if (std::ranges::all_of(field_(path), [&](double value) { return value <= barrier; })) return true;
    }
    return false;
  }

  /// The point lies in a known well, and no lower than its bottom.
  [[nodiscard]] bool is_explained(const Point& point, double value) const {
    return std::ranges::any_of(spots_, [&](const Spot& spot) {
      const bool sink = isinf(spot.floor);
      return spot.hollow && (sink || value >= spot.value - 1e-3 * spot.quantum) &&
             spot.holds(region_, point, sink ? 0.01 : 1);
    });
  }

  /// A grid that resolves the first spot resolves the second, along every axis.
  [[nodiscard]] bool is_as_fine(const Spot& known, const Spot& spot) const {
    for (int a = 0; a < region_.axes(); ++a) {
      if (known.width(a) > 2 * spot.width(a) && region_.metric(spot.position, a) > 0) return false;
    }
    return true;
  }

  /// A place that the formula points to is kept whatever V does there, if that is on a finer scale than known.
  void visit(const Point& seed) {
    if (spots_.size() >= most_spots) return;
    Point reach{};
    for (int a = 0; a < region_.axes(); ++a) reach[a] = 1e-14 * abs(seed[a]) + 1e-20 * lengths_[a];
    Spot spot = measure_spot(model_, field_, snapped(seed, reach), lengths_, true);
    spot.named = true;
    if (!isfinite(spot.value)) return;
    if (spot.roughness() != Roughness::pole) add_minimum_near(spot.position, widths_of(spot, 0.7));
    for (const auto& [shape, height] : bumps_) {
      if (abs(shape(spot.position)) > height / 2) narrow_to_bump(region_, shape, spot);
    }
    const auto same = std::ranges::find_if(spots_, [&](const Spot& known) {
      if (spot.roughness() != Roughness::smooth) {
        return known.roughness() >= spot.roughness() && known.holds(region_, spot.position, 1e-6);
      }
      // Across a step, a place is another however near it is.
      const bool as_low = known.value <= spot.value + spot.quantum;
      return as_low && is_as_fine(known, spot) && known.holds(region_, spot.position, 2);
    });
    (same != spots_.end() ? *same : spots_.emplace_back(spot)).named = true;
  }

  [[nodiscard]] std::vector<Point> cloud(const Point& centre, double radius, int count) {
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
    std::vector<Point> points{base_};
    for (int power = field_.opaque() ? -60 : -4; power <= (field_.opaque() ? 40 : 8); power += 2) {
      std::ranges::copy(cloud(base_, std::ldexp(1.0, power), field_.opaque() ? 256 : 4), std::back_inserter(points));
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
    const Spot central = measure_spot(model_, field_, base_, lengths_, true);
    if (central.roughness() == Roughness::pole) spots_.push_back(central);
    add_minimum_near(first_finite_, widths_of(central, 1));
    std::ranges::replace_if(
        values, [](double value) { return !isfinite(value); }, infinity);
    const Point lowest = points[lowest_indices(values, 1)[0]];
    if (is_explained(lowest, field_(lowest))) return;
    const Spot low = measure_spot(model_, field_, lowest, lengths_, true);
    add_minimum_near(lowest, widths_of(low, 1));
    // The floor of a valley is no minimum, and in code nothing else points to it.
    if (field_.opaque() && std::ranges::none_of(spots_, &Spot::hollow)) spots_.emplace_back(low).hollow = false;
  }

  void seek_around_home() {
    for (const double radius : {5.0, 30.0, 200.0}) {
      auto points = cloud(spots_.front().position, radius, field_.opaque() ? 4096 : 8 * region_.axes());
      std::erase_if(points, [&](const Point& point) { return is_known(point, radius / 4); });
      for (const auto index : lowest_indices(field_(points), field_.opaque() ? 4 : 1)) {
        add_minimum_near(points[index], lengths_);
      }
    }
    sort_spots();
  }

  /// A polynomial points to none of its wells, and a high barrier hides them from the states. So descents begin on all
  /// sides of each low well, and on the line through each pair. Returns whether a well is new.
  bool seek_from_wells() {
    const auto wells_before = std::ranges::count_if(spots_, &Spot::hollow);
    std::vector<Spot> visited;
    while (visited.size() < most_wells_visited) {
      const auto next = std::ranges::find_if(spots_, [&](const Spot& spot) {
        const bool low = spot.value < spots_.front().energy + 100 * spots_.front().quantum;
        return spot.hollow && low && std::ranges::find(visited, spot.position, &Spot::position) == visited.end();
      });
      if (next == spots_.end()) break;
      const Spot well = *next;
      for (const auto& [start, steps] : starts_around(region_, well, visited)) {
        if (!is_known(start, 1)) add_minimum_near(start, steps, &well);
      }
      visited.push_back(well);
      sort_spots();
    }
    return std::ranges::count_if(spots_, &Spot::hollow) > wells_before;
  }

  /// Descends from the local minima on an even grid around the lowest wells. Returns whether one of them is new.
  bool scan(double margin, double budget) {
    const auto wanted = static_cast<std::size_t>(model_.first + model_.states.value_or(most_spots) + 2);
    const auto wells = static_cast<std::size_t>(std::ranges::count_if(spots_, &Spot::hollow));
    const auto lowest = std::span(spots_).first(std::clamp<std::size_t>(wells, 1, wanted));
    const double highest = lowest.size() < wanted ? infinity : lowest.back().energy - 1e-3 * lowest.back().quantum;
    const auto most = std::max(3.0, std::floor(pow(budget, 1.0 / region_.axes())));
    std::vector<std::vector<double>> coordinates(region_.axes());
    Point steps{};
    for (int a = 0; a < region_.axes(); ++a) {
      const auto [left, right] = std::ranges::minmax(lowest, {}, [a](const Spot& spot) { return spot.position[a]; });
      const double room = std::max(margin * lengths_[a], right.position[a] - left.position[a]);
      const bool finite = isfinite(region_.length(a));
      const double lower = finite ? region_.end(a, 0) : std::max(left.position[a] - room, region_.end(a, 0));
      const double upper = finite ? region_.end(a, 1) : std::min(right.position[a] + room, region_.end(a, 1));
      const double natural = std::ceil((upper - lower) / lengths_[a] * (field_.opaque() ? 40 : finite ? 3 : 0.7));
      const double count = model_.potential.depends_on(a) ? std::min(most, natural) : 1;
      steps[a] = (upper - lower) / std::max(count, 3.0);
      for (int k = 0; k < count; ++k) coordinates[a].push_back(lower + (upper - lower) * (k + 0.47) / count);
    }
    const std::size_t known = spots_.size();
    auto minima = local_minima(field_, region_, coordinates);
    std::erase_if(minima, [&](const Point& point) { return is_known(point, 1); });
    minima.resize(std::min<std::size_t>(minima.size(), 100));
    for (const auto& point : minima) add_minimum_near(point, steps);
    const bool fruitful = std::any_of(spots_.begin() + static_cast<std::ptrdiff_t>(known), spots_.end(),
                                      [&](const Spot& spot) { return spot.hollow && spot.energy < highest; });
    sort_spots();
    return fruitful;
  }

  void scan_while_fruitful() {
    const bool intricate = field_.opaque() || oscillates(model_.potential);
    bool fruitful = scan(10, intricate ? 6e4 : 2000);
    if (intricate && isinf(region_.length(0) + region_.length(region_.axes() - 1))) fruitful |= scan(50, 6e4);
    for (int round = 0; fruitful && round < 5; ++round) fruitful = scan(10, intricate ? 6e4 : 4000);
  }

  /// A spot far wider than its distance from the home is a part of the home's own slopes.
  void drop_plains() {
    const Spot& home = spots_.front();
    for (auto& spot : spots_) {
      for (int a = 0; a < region_.axes(); ++a) {
        const double distance = abs(spot.position[a] - home.position[a]) + home.width(a);
        if (isinf(region_.length(a)) && spot.width(a) > 10 * distance && !spot.named) spot.hollow = false;
      }
    }
  }

  const Model& model_;
  const Control& control_;
  Region region_;
  Field field_;
  bool may_be_rough_;
  Point base_{};
  Point first_finite_{};
  Point lengths_{};
  bool lengths_known_ = false;  ///< They are the widths of a well, which the next is likely to be near.
  Noise noise_;
  std::vector<Bump> bumps_;
  std::vector<Spot> spots_;
  Survey survey_;
};

}  // namespace

double Survey::extent(int axis, double energy) const {
  double farthest = 3 * std::ranges::max(home().anchors[axis].widths);
  for (const auto& spot : spots) {
    if (!spot.hollow || !(spot.floor < energy)) continue;
    farthest = std::max(farthest, abs(spot.position[axis] - home().position[axis]) + 3 * spot.width(axis));
  }
  return farthest;
}

bool Survey::rough() const {
  return std::ranges::any_of(spots, [](const Spot& spot) { return spot.roughness() != Roughness::smooth; }) ||
         std::ranges::any_of(edges, [](const auto& anchors) { return !anchors.empty(); });
}

Survey survey_potential(const Model& model, const Control& control) { return Surveyor(model, control).run(); }

std::optional<Spot> new_well_near(const Model& model, const Survey& survey, const Point& start, const Point& steps,
                                  const Control& control) {
  return Surveyor(model, control).extend(survey, start, steps);
}

}  // namespace ketgrid::detail::space
