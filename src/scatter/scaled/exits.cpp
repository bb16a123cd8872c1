#include "scatter/scaled/exits.hpp"

#include <algorithm>
#include <array>
#include <numbers>

#include "formula/deltas.hpp"

namespace ketgrid::detail::space::scaled {
namespace {

/// Well below 45°, beyond which a Gaussian grows.
constexpr double largest_angle = 0.55;
/// A wave under a barrier is followed on the real axis by so much more decay than it needs, so that a width below the
/// tolerance still has digits.
constexpr double extra_decay = 6;
/// A wave has left the potential where that is below this share of its kinetic energy.
constexpr double left_behind = 0.2;
/// The least decay along a ray.
constexpr double least_ray_decay = 2;

/// Where V grows like x^d, solutions decay for angles up to π/(d + 2); where it falls so, up to twice that.
double steepest_angle_at(const Profile& profile, int side, Index exit, double spacing) {
  // The share of that limit which is used, the largest power that counts, and the points over which it is measured.
  constexpr double safe_share = 0.72, largest_power = 8;
  constexpr Index stride = 14;
  const Index outward = 2 * side - 1, first = exit + outward * stride;
  if ((profile.last(side) - first) * outward < 2 * stride) return largest_angle;
  double angle = largest_angle;
  for (const auto line : profile.values.rowwise()) {
    const Index middle = first + outward * stride, end = middle + outward * stride;
    const double near = line[middle] - line[first], far = line[end] - line[middle];
    if (!(far / near > 1) || abs(far) < spacing) continue;
    const auto& x = profile.points;
    const double power = std::min(log(far / near) / log((x[end] - x[middle]) / (x[middle] - x[first])), largest_power);
    angle = std::min(angle, safe_share * (far > 0 ? 1 : 2) * std::numbers::pi / (power + 2));
  }
  return angle;
}

/// V on each line at these coordinates, line by line for each.
std::optional<ComplexMatrix> on_lines(const Formula& potential, const Profile& profile,
                                      const std::vector<Complex>& places) {
  std::vector<ComplexPoint> points;
  for (const Complex z : places) {
    for (const Point& line : profile.lines)
      points.emplace_back(ComplexPoint{line[0], line[1], line[2]})[profile.axis] = z;
  }
  const auto values = continued_values(potential, points);
  if (!values) return {};
  return ComplexMatrix::Map(values->data(), std::ssize(profile.lines), std::ssize(places));
}

struct Wave {
  Index line = 0;
  Complex energy{};
  double decay = 0;
};

/// Those that a ray must hold, on the lines that they can reach. In a valley the motion across takes a share of the
/// energy, and the next channel may be only just open or closed.
std::vector<Wave> waves_beyond(const Setting& setting, const Sector& sector, const Exit& exit, const Demand& demand,
                               double spacing) {
  const Profile& profile = exit.profile;
  const double start = std::min(exit.decay, demand.decay - least_ray_decay);
  Index floor_line = 0;
  const double floor = profile.values.col(profile.last(exit.side)).minCoeff(&floor_line);
  const bool level = profile.levels_off(exit.side, spacing);
  const double across = level ? std::max(sector.threshold - floor, 0.0) : 0;
  const bool in_valley = level && setting.element_axes.size() > 1 && floor < demand.high.real() &&
                         (across > threshold_margin * spacing || isinf(sector.threshold));
  const double ceiling = std::max(demand.high.real(), profile.lowest[exit.point]) + spacing;
  // Across the range of energies, and closer at its lower end, where the length of a wave changes fastest.
  constexpr std::array energy_shares{0.0, 0.04, 0.2, 1.0};
  std::vector<Wave> waves;
  for (Index line = 0; line < profile.values.rows(); ++line) {
    if (in_valley ? line != floor_line : !(profile.values(line, exit.point) <= ceiling)) continue;
    for (const double share : energy_shares)
      waves.push_back({line, demand.low + share * (demand.high - demand.low) - across, start});
  }
  constexpr double energy_ratio = 6;  // Between the slow waves that stand for a channel only just open.
  for (double share = threshold_margin; in_valley && share < 1; share *= energy_ratio)
    waves.push_back({floor_line, floor + share * spacing, start});
  return waves;
}

}  // namespace

double cells_for_wave(double kappa, double decay) {
  // The radians in a cell, and the decay over which a wave's claim to them halves.
  constexpr double radians_a_cell = 6, halving_decay = 6;
  return kappa / (radians_a_cell * (1 + decay / halving_decay));
}

double cells_for_potential(double length) {
  constexpr double lengths_a_cell = 1.5;
  return 1 / (lengths_a_cell * length);
}

Exit find_exit(const Setting& setting, const Profile& profile, int side, const Demand& demand, double spacing) {
  const Index outward = 2 * side - 1, last = profile.last(side);
  const auto out = [&](double x) { return static_cast<double>(outward) * (x - profile.points[profile.centre]); };
  const auto& lowest = profile.lowest;
  const double high = demand.high.real();
  const int a = profile.axis;

  // Distances that the real region must reach in any case, and those that it must if the wave gets so far.
  double needed = 0, wanted = 0;
  for (const auto& anchor : profile.anchors) {
    double& reach = anchor.roughness == Roughness::smooth ? wanted : needed;
    reach = std::max(reach, out(anchor.position) + std::ranges::min(anchor.widths) / 2);
  }
  const Survey& survey = setting.lower.survey;
  for (const auto& critical : survey.critical_points) {
    if (&critical == &survey.main_well() || (critical.is_minimum && critical.value < high))
      needed = std::max(needed, out(critical.position[a]) + 2 * critical.width(a));
  }

  Index free = last;
  if (profile.levels_off(side, spacing)) {
    const double kinetic_energy = std::max(abs(demand.typical - lowest[last]), left_behind * spacing);
    free = profile.last_change(side, left_behind * kinetic_energy, high + spacing);
  } else if (profile.rims[side] != last) {
    free = profile.rims[side];
    while (free != last && lowest[free] > demand.typical - demand.gain) free += outward;
    // Where the way out lies to the side, the state itself may reach further, and is kept down to e^{−shown_decay}.
    constexpr double shown_decay = 6;
    double decay = 0;
    for (Index k = profile.centre; k != last && decay < shown_decay; k += outward) {
      const double height = profile.central[k] - demand.typical;
      if (height < 0 && outward * (k - free) >= 0 &&
          (k == profile.centre || profile.central[k] < profile.central[k - outward]))
        break;
      decay += sqrt(std::max(height, 0.0) / profile.kinetic) * profile.step(k);
      if (outward * (k - free) > 0) wanted = std::max(wanted, out(profile.points[k]));
    }
  }
  wanted = std::max({wanted, needed, out(profile.points[free])});
  // The zero of an argument may mark a singularity beside the real axis, as at the edge of a Fermi function.
  constexpr double feature_reach = 3;
  const double farthest_feature = oscillates(setting.model.potential) ? 0 : feature_reach * wanted;
  for (const auto& feature : survey.features[a]) {
    const double distance = out(to_double(feature.position));
    if (distance < farthest_feature) wanted = std::max(wanted, distance);
  }

  Exit exit{profile, side, profile.centre};
  while (exit.point != last) {
    const double distance = out(exit.position()), height = lowest[exit.point] - high;
    if (distance >= wanted || (distance >= needed && exit.decay >= demand.decay + extra_decay)) break;
    exit.decay = height < 0 ? 0 : exit.decay + sqrt(height / profile.kinetic) * profile.step(exit.point);
    exit.point += outward;
  }
  const bool dead = exit.decay >= demand.decay;
  exit.steepest_angle = dead ? largest_angle : steepest_angle_at(profile, side, exit.point, spacing);
  if (!dead && lowest[last] < high) exit.decay = 0;
  return exit;
}

std::optional<CellDensity> follow_ray(const Setting& setting, const Sector& sector, const Exit& exit,
                                      const Demand& demand, double spacing, double angle) {
  // The first step in widths of the well, the ratio of steps, and their number.
  constexpr double first_step = 0.01, step_ratio = 1.07;
  constexpr int steps = 200;
  // So many times its largest change along the real axis is the most that V may change along the ray.
  constexpr double most_growth = 4;
  const Profile& profile = exit.profile;
  const double outward = 2 * exit.side - 1;
  std::vector<double> distances{0};
  std::vector<Complex> ray, axis;
  for (double step = first_step * setting.lower.survey.main_well().width(profile.axis); std::ssize(ray) < steps;
       step *= step_ratio) {
    const double middle = distances.back() + step / 2;
    distances.push_back(distances.back() + step);
    ray.push_back(exit.position() + outward * std::polar(middle, angle));
    axis.emplace_back(exit.position() + outward * middle);
  }
  const Formula potential = without_deltas(setting.form.potential);
  const auto values = on_lines(potential, profile, ray), real_values = on_lines(potential, profile, axis);
  if (!values || !real_values) return {};

  auto waves = waves_beyond(setting, sector, exit, demand, spacing);
  CellDensity density{.positions = {0}};
  double real_change = spacing;
  const Complex direction = std::polar(1.0, second_angle_share * angle);
  for (Index k = 0; k < steps && !waves.empty(); ++k) {
    double change = 0;
    for (Index line = 0; line < values->rows(); ++line) {
      const Complex first = (*real_values)(line, 0);
      if (!isfinite(abs(first))) continue;
      if (isnan(abs((*values)(line, k)))) return {};
      real_change = std::max(real_change, abs((*real_values)(line, k) - first));
      change = std::max(change, abs((*values)(line, k) - first));
    }
    if (change > most_growth * real_change) return {};
    double cells = cells_for_potential(profile.length_at(axis[k].real()));
    for (auto& wave : waves) {
      const Complex kappa = sqrt(((*values)(wave.line, k) - wave.energy) / profile.kinetic);
      cells = std::max(cells, cells_for_wave(abs(kappa), wave.decay));
      // A pole near the rotated continuum hardly decays; it gets the length of one that does at this share of κ.
      constexpr double least_rate = 0.08;
      wave.decay +=
          std::max(abs((kappa * direction).real()), least_rate * abs(kappa)) * (distances[k + 1] - distances[k]);
    }
    std::erase_if(waves, [&](const Wave& wave) { return wave.decay >= demand.decay; });
    density.positions.push_back(distances[k + 1]);
    density.cells.push_back(cells);
  }
  return density.cells.empty() ? std::nullopt : std::optional(density);
}

}  // namespace ketgrid::detail::space::scaled
