#include "survey/pole.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "formula/enclosure.hpp"
#include "ketgrid/errors.hpp"
#include "survey/descent.hpp"
#include "survey/low_points.hpp"

namespace ketgrid::detail::space {
namespace {

/// In widths: so near to a pole that its leading term is all that counts.
constexpr double pole_distance = 1e-7;
/// Of a measured order, and of a strength relative to the critical one.
constexpr double pole_precision = 1e-3;
/// An order within this of 2 is that of an inverse square.
constexpr double inverse_square_margin = 10 * pole_precision;
/// Random ones, among which the lowest is sought.
constexpr int pole_directions = 48;
/// In widths: within this distance of a pole, a formula that cancels is taken for noise.
constexpr double noisy_distance = 10 * pole_distance;
/// Relative to a coordinate: the least distance from a pole that keeps five digits.
constexpr double least_relative_distance = 1e-11;

/// V ≈ c·g/s^order at a small distance s from a pole, in the direction in which it is lowest.
struct PoleLaw {
  double order = 0;
  double strength = 0;       ///< g, if the order is 2.
  double mean_strength = 0;  ///< The same over all directions; 0 for any other order.
};

/// The ways toward the set on which some of the coordinates have the values of a critical point.
class Approach {
 public:
  /// Along the other axes it steps aside, so as to leave any other pole behind.
  Approach(const Region& region, const CriticalPoint& critical, std::vector<int> axes)
      : region_(region), axes_(std::move(axes)), centre_(critical.position) {
    // In widths, and different along each axis, so as to land on no line of symmetry.
    constexpr double side_step = 0.31, stagger = 0.07;
    for (int a = 0; a < region.axes(); ++a) {
      if (std::ranges::count(axes_, a) > 0) continue;
      const double step = (side_step + stagger * a) * critical.width(a);
      centre_[a] += centre_[a] + step < region.end(a, 1) ? step : -step;
    }
    double least = 0;
    for (const int a : axes_) {
      distance_ = std::min(distance_, pole_distance * critical.width(a) / unit(a));
      least = std::max(least, least_relative_distance * abs(centre_[a]) / unit(a));
      if (region.is_on_axis(a, centre_[a])) radius_ = a;
    }
    distance_ = std::max(distance_, least);
  }

  [[nodiscard]] int codimension() const {
    const int angles = radius_ < 0 ? 0 : is_origin_of_space() ? 2 : 1;
    return static_cast<int>(axes_.size()) + angles;
  }

  [[nodiscard]] PoleLaw law(const Field& field) const {
    Noise noise;
    std::vector<Point> near(pole_directions, centre_), far = near;
    for (std::size_t k = 0; k < near.size(); ++k) {
      Point direction{};
      double norm = 0;
      for (const int a : axes_) norm = std::hypot(norm, direction[a] = noise());
      for (const int a : axes_) {
        const double step =
            distance_ * unit(a) / norm * (inward(a) == 0 ? direction[a] : inward(a) * abs(direction[a]));
        near[k][a] += step;
        far[k][a] += 10 * step;
      }
      for (const int a : {region_.azimuth(), is_origin_of_space() ? 1 : -1}) {
        if (a >= 0 && radius_ >= 0) near[k][a] = far[k][a] = region_.end(a, 0) + (1 + noise()) / 2 * region_.length(a);
      }
      near[k] = region_.confined(near[k]);
      far[k] = region_.confined(far[k]);
    }
    const auto values = field(near), far_values = field(far);
    const std::size_t lowest = index_of_lowest(values);
    const double ratio = values[lowest] / far_values[lowest];
    const double sum = std::reduce(values.begin(), values.end());
    const bool inverse_square = std::round(std::log10(sum / std::reduce(far_values.begin(), far_values.end()))) == 2;
    return {isfinite(ratio) && ratio > 0 ? std::log10(ratio) : 0, values[lowest] * square(distance_),
            inverse_square ? sum / pole_directions * square(distance_) : 0};
  }

  /// In codimension 2 or 3: L² + g, on a small circle or sphere about the pole.
  [[nodiscard]] Model angular_problem(const Model& model) const {
    // Well below the precision to which its level is compared with Hardy's limit.
    constexpr double tolerance = pole_precision / 10;
    const bool sphere = codimension() == 3;
    const Formula theta = Formula::variable(0), phi = Formula::variable(sphere ? 1 : 0);
    const Formula sine = sphere ? Formula::apply(Op::sin, {theta}) : Formula::constant(1);
    ModelAxis colatitude{.name = "theta", .lower = 0, .upper = pi<Quad>()};
    ModelAxis azimuth{.name = "phi", .lower = 0, .upper = 2 * pi<Quad>(), .phase = 0};
    std::vector<Formula> point;
    point.reserve(region_.axes());
    for (int a = 0; a < region_.axes(); ++a) point.push_back(Formula::constant(centre_[a]));
    const auto move = [&](int a, const Formula& share) {
      const Formula step = inward(a) == 0 ? share : Formula::constant(inward(a)) * Formula::apply(Op::abs, {share});
      point[a] = point[a] + Formula::constant(distance_ * unit(a)) * step;
    };
    if (radius_ >= 0) {
      move(radius_, is_origin_of_space() ? Formula::constant(1) : sine);
      point[region_.azimuth()] = phi;
      azimuth = model.axes[region_.azimuth()];
    } else {
      move(axes_[0], sine * Formula::apply(Op::cos, {phi}));
      move(axes_[1], sine * Formula::apply(Op::sin, {phi}));
      const bool first = is_hard_wall(model, axes_[0]), second = is_hard_wall(model, axes_[1]);
      if (first || second)
        azimuth = {.name = "phi", .lower = second ? 0 : -pi<Quad>() / 2, .upper = pi<Quad>() / (first ? 2 : 1)};
    }
    if (is_origin_of_space()) {
      point[1] = theta;
      colatitude = model.axes[1];
    } else if (sphere) {
      const int height = axes_.back() == radius_ ? axes_.front() : axes_.back();
      move(height, Formula::apply(Op::cos, {theta}));
      if (is_hard_wall(model, height)) colatitude.upper /= 2;
    }
    Model angular{.geometry = sphere ? Geometry::sphere : Geometry::cartesian,
                  .axes = sphere ? std::vector{colatitude, azimuth} : std::vector{azimuth},
                  .potential = Formula::constant(square(distance_)) * model.potential.substitute(point),
                  .states = 1,
                  .tolerance = tolerance,
                  .m = sphere && radius_ >= 0 ? model.m : std::nullopt};
    for (auto& axis : angular.axes) {
      axis.kinetic = 1;
      axis.points.reset();
    }
    return angular;
  }

  [[nodiscard]] bool circles_axis() const { return radius_ >= 0; }

  /// The pole lies on an end of that axis at which states vanish.
  [[nodiscard]] bool is_hard_wall(const Model& model, int a) const {
    const auto& condition = inward(a) > 0 ? model.axes[a].left : model.axes[a].right;
    return inward(a) != 0 && !(condition && condition->b != 0);
  }

 private:
  /// Distances are measured in units in which c = 1.
  [[nodiscard]] double unit(int a) const { return sqrt(region_.kinetic(centre_, a)); }
  [[nodiscard]] bool is_origin_of_space() const { return radius_ == 0 && region_.geometry() == Geometry::spherical; }
  /// The sign of the only way from an end of the range; 0 inside it.
  [[nodiscard]] int inward(int a) const {
    if (region_.periodic(a)) return 0;
    if (centre_[a] == region_.end(a, 0)) return 1;
    return centre_[a] == region_.end(a, 1) ? -1 : 0;
  }

  const Region& region_;
  std::vector<int> axes_;
  Point centre_;
  double distance_ = infinity;
  int radius_ = -1;  ///< The axis that measures the distance from the origin or from the z axis, if the pole is there.
};

/// The lowest level of L² + g, less its error.
double lowest_angular_level(const Model& angular, const SurveyControl& control) {
  try {
    const auto [approximation, evidence, failure] = control.solve_part(angular);
    return evidence.empty() ? -infinity : to_double(approximation.levels[0].value) - evidence[0].error;
  } catch (const IllPosedError&) {
    return -infinity;
  }
}

/// Hardy's inequality: a pole c·g/s² at a distance s from a set of codimension n leaves a lowest level only if
/// L² + g ≥ −(n − 2)²/4. With n = 1 even −1/s leaves none, except on a hard wall.
void refuse_collapse_toward(const Model& model, const Region& region, const Field& field, const CriticalPoint& critical,
                            const std::vector<int>& axes, const SurveyControl& control) {
  const Approach approach(region, critical, axes);
  const auto [order, strength, mean_strength] = approach.law(field);
  if (!(strength < 0)) return;
  const int codimension = approach.codimension();
  const double hardy_limit = -(1 + pole_precision) * square(codimension - 2.0) / 4;
  const bool in_open = codimension == 1 && !approach.is_hard_wall(model, axes[0]);
  bool collapses = order > (in_open ? 1 - pole_precision : 2 + inverse_square_margin);
  // The lowest direction may lie between those that were tried, so only the angular problem can show a pole to be
  // subcritical.
  if (!collapses && order > 2 - inverse_square_margin) {
    if (codimension == 2 && approach.circles_axis() && model.m) {
      const ModelAxis& phi = model.axes[region.azimuth()];
      const double wavenumber =
          to_double((2 * pi<Quad>() * *model.m + phi.phase.value_or(0)) / (phi.upper - phi.lower));
      collapses = strength + square(wavenumber) < 0;
    } else {
      const bool solvable = codimension == 2 || codimension == 3;
      collapses = (solvable ? lowest_angular_level(approach.angular_problem(model), control) : strength) < hardy_limit;
    }
  }
  if (!collapses) return;
  throw IllPosedError(fmt::format("fall to the centre: the pole of V at {} is too strong for a lowest level to exist",
                                  describe_point(model, critical.position)));
}

std::vector<int> axes_with_pole(const Region& region, const CriticalPoint& critical) {
  std::vector<int> axes;
  for (int a = 0; a < region.axes(); ++a) {
    if (critical.anchors[a].roughness == Roughness::pole) axes.push_back(a);
  }
  return axes;
}

/// Samples cannot tell a pole from a well that is far narrower than their distance from it.
bool is_bounded_below_near(const Model& model, const Region& region, const CriticalPoint& critical) {
  std::vector<Interval> box;
  box.reserve(region.axes());
  for (int a = 0; a < region.axes(); ++a)
    box.push_back({critical.position[a] - critical.width(a), critical.position[a] + critical.width(a)});
  return Encloser(model.potential).over(box).lower > -infinity;
}

double distance_from_origin(const CriticalPoint& critical) {
  return abs(std::ranges::max(critical.position, {}, [](double x) { return abs(x); }));
}

/// Rounding beside a pole can pass for a well that is far narrower than its distance from the origin.
bool is_minute(const CriticalPoint& critical, int axis) {
  return critical.width(axis) < noisy_distance * distance_from_origin(critical);
}

/// The distance s from a wall over which V changes by c/s², apart from an inverse-square term.
double width_at_wall(const Region& region, const Field& field, Point point, int axis, double inward) {
  // s grows by this ratio between the two bounds, and to one part in so many of a finite range at most.
  constexpr double ratio = 1.5, shortest = 1e-30, longest = 1e30, range_parts = 8;
  const double wall = point[axis];
  const auto action = [&](double s) {
    point[axis] = wall + inward * s;
    const double near = field(point);
    point[axis] = wall + 2 * inward * s;
    return (field(point) - near) * s * s / region.kinetic(point, axis);
  };
  double s = std::max(shortest, least_relative_distance * abs(wall));
  const double innermost = action(s);
  while (s < std::min(region.length(axis) / range_parts, longest) && !(abs(action(s) - innermost) >= 1)) s *= ratio;
  return s < longest ? s : 1;
}

}  // namespace

void refuse_collapse(const Model& model, const CriticalPoint& critical, const SurveyControl& control) {
  const Region region(model);
  // The survey sees a softened potential, in which a pole on a wall does not show.
  std::vector<int> suspects;
  for (int a = 0; a < region.axes(); ++a) {
    const bool at_end = critical.position[a] == region.end(a, 0) || critical.position[a] == region.end(a, 1);
    const bool defined = region.metric(critical.position, a) >= Region::least_metric;
    if (critical.anchors[a].roughness == Roughness::pole || (at_end && defined && !region.periodic(a)))
      suspects.push_back(a);
  }
  if (suspects.empty() || is_bounded_below_near(model, region, critical)) return;
  const Field plain(model.potential, region.axes());
  const Field field = critical.cancels ? plain.in_quad() : plain;
  if (critical.roughness() != Roughness::pole && isfinite(field(critical.position))) return;
  for (unsigned chosen = 1; chosen < 1U << suspects.size(); ++chosen) {
    std::vector<int> axes;
    for (std::size_t k = 0; k < suspects.size(); ++k) {
      if ((chosen >> k & 1U) != 0) axes.push_back(suspects[k]);
    }
    refuse_collapse_toward(model, region, field, critical, axes, control);
  }
}

double least_pole_exponent(const Region& region, const Field& field, std::span<const CriticalPoint> critical_points,
                           double wavenumber) {
  // A smaller ν² is the rounding of terms that cancel.
  constexpr double least_square = 1e-14;
  double least = infinity;
  const auto approach = [&](const CriticalPoint& critical, std::vector<int> axes, double circling) {
    const double squared = square(circling) + Approach(region, critical, std::move(axes)).law(field).mean_strength;
    if (squared > least_square) least = std::min(least, sqrt(squared));
  };
  const int polar_axis = region.azimuth() - 1;
  for (int side = 0; side < 2 && polar_axis >= 0; ++side) {
    CriticalPoint on_axis = critical_points.front();
    on_axis.position[polar_axis] = region.end(polar_axis, side);
    if (region.is_on_axis(polar_axis, on_axis.position[polar_axis])) approach(on_axis, {polar_axis}, wavenumber);
  }
  for (const auto& critical : critical_points) {
    if (region.geometry() != Geometry::cartesian || (!critical.named && critical.roughness() == Roughness::smooth))
      continue;
    for (int a = 1; a < region.axes(); ++a) {
      for (int b = 0; b < a; ++b) approach(critical, {b, a}, 0);
    }
  }
  return least;
}

bool is_attractive(const Region& region, const Field& field, const CriticalPoint& critical) {
  const auto [order, strength, mean_strength] = Approach(region, critical, axes_with_pole(region, critical)).law(field);
  return strength < 0 && order > pole_precision;
}

bool is_impenetrable(const Region& region, const Field& field, const CriticalPoint& critical, int axis) {
  const Approach approach(region, critical, {axis});
  const auto [order, strength, mean_strength] = approach.law(field);
  return approach.codimension() == 1 && strength > 0 && (order > 1 - pole_precision || isinf(strength));
}

bool loses_digits(const Region& region, const Field& field, const CriticalPoint& critical) {
  bool suspect = critical.roughness() == Roughness::pole;
  Point beside = critical.position;
  for (int a = 0; a < region.axes(); ++a) {
    suspect |= is_minute(critical, a);
    const double step = noisy_distance * critical.width(a);
    beside[a] += beside[a] + step < region.end(a, 1) ? step : -step;
  }
  if (!suspect || field.opaque()) return false;
  double value = 0, bound = 0;
  BoundedEvaluator(field.formula())(PointColumns({beside}, region.axes()).columns, {&value, 1}, {&bound, 1});
  // Without cancellation, the rounding of the coordinates costs only the digits of the step.
  return bound > noisy_distance * abs(value) || value == -infinity;
}

Point locate_pole(const Region& region, const Field& field, const CriticalPoint& critical) {
  // A pole is found if |V| has grown by this factor. Within so many roundings of 0 or an end, it lies there.
  constexpr double least_growth = 1e3, snapping_reach = 30;
  Point steps{};
  for (int a = 0; a < region.axes(); ++a) {
    if (is_minute(critical, a)) steps[a] = critical.width(a);
    if (critical.anchors[a].roughness == Roughness::pole) steps[a] = noisy_distance * critical.width(a);
  }
  const Field depth = Field(-Formula::apply(Op::abs, {field.formula()}), region.axes()).in_quad();
  const auto resolution = [&](int a) {
    return epsilon<double> *
           (is_minute(critical, a) ? distance_from_origin(critical) : abs(critical.position[a]) + critical.width(a));
  };
  const auto is_located = [&](const Descent& now) {
    for (int a = 0; a < region.axes(); ++a) {
      if (now.size[a] > resolution(a)) return false;
    }
    return true;
  };
  const Descent descent = descend(depth, region, critical.position, steps, is_located);
  if (!descent.settled || !(descent.value <= least_growth * depth(critical.position))) return critical.position;
  Point position = descent.position;
  for (int a = 0; a < region.axes(); ++a) {
    for (const double place : {0.0, region.end(a, 0), region.end(a, 1)}) {
      if (abs(position[a] - place) <= snapping_reach * resolution(a)) position[a] = place;
    }
  }
  return position;
}

Formula softened_at_walls(const Model& model, const Formula& potential, const SurveyControl& control) {
  const Region region(model);
  // The probe is one part in so many of a finite range wide. It lies so many widths from an end, which differ from axis
  // to axis, so as to be on no line of symmetry.
  constexpr double range_parts = 4, offset = 1.37, stagger = 0.11;
  CriticalPoint probe;
  for (int a = 0; a < region.axes(); ++a) {
    const double width = isfinite(region.length(a)) ? region.length(a) / range_parts : 1;
    const double share = offset + stagger * a;
    probe.position[a] = share;
    if (isfinite(region.end(a, 1))) probe.position[a] = region.end(a, 1) - share * width;
    if (isfinite(region.end(a, 0))) probe.position[a] = region.end(a, 0) + share * width;
    probe.anchors[a].widths = {width, width};
  }
  std::optional<Field> field;
  std::vector<Formula> softened;
  bool changed = false;
  for (int a = 0; a < region.axes(); ++a) {
    softened.push_back(Formula::variable(a));
    // The origin is a point, not a wall.
    const bool from_origin = region.radial(a) && region.end(a, 0) == 0 && region.geometry() != Geometry::cylindrical;
    if (region.periodic(a) || from_origin) continue;
    for (const int side : {0, 1}) {
      CriticalPoint wall = probe;
      wall.position[a] = region.end(a, side);
      if (isinf(wall.position[a])) continue;
      if (!field) field.emplace(model.potential, region.axes());
      if (isfinite((*field)(wall.position))) continue;
      const double inward = side == 0 ? 1 : -1;
      const double width = width_at_wall(region, *field, wall.position, a, inward);
      wall.anchors[a] = {.widths = {width, width}, .roughness = Roughness::pole};
      if (!is_attractive(region, *field, wall)) continue;
      refuse_collapse_toward(model, region, *field, wall, {a}, control);
      // The distance s becomes s + w·exp(−s/w), which begins at w with no slope.
      const Formula scale = Formula::constant(inward * width);
      const Formula depth = (Formula::constant(wall.position[a]) - Formula::variable(a)) / scale;
      softened[a] = softened[a] + scale * Formula::apply(Op::exp, {depth});
      changed = true;
    }
  }
  return changed ? potential.substitute(softened) : potential;
}

}  // namespace ketgrid::detail::space
