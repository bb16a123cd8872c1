#include "survey/check/check.hpp"

#include <algorithm>
#include <cmath>

#include "survey/check/along_valleys.hpp"
#include "survey/check/between_nodes.hpp"
#include "survey/descent.hpp"
#include "survey/setting.hpp"

namespace ketgrid::detail::space {
namespace {

/// Each part of the check may examine this many boxes, which take a few milliseconds, and one more for so many
/// operations of the solve, which keeps it below a tenth of the time.
constexpr long least_boxes = 2500;
constexpr double work_a_box = 5e5;
/// Of the wells that one search adds to the survey, and of the stretches of valleys that all runs add.
constexpr int most_wells_a_run = 32;
constexpr int most_stretches = 24;
/// The slices of a valley reach this many times as far as the grid, so that their walls do not raise their levels.
constexpr double slice_reach = 3;
/// The first step of a descent is one part in so many of the box in which its start turned up, or a width.
constexpr double box_parts = 8;

std::vector<double> nodes_of(const AxisGrid& grid, const Interval& range, bool mirrored) {
  const auto [lower, upper] = grid.reach();
  std::vector<double> nodes{range.lower, range.upper};
  for (const double node : grid.basis({.parity = mirrored ? 1 : 0})->nodes) {
    nodes.push_back(node);
    if (mirrored) nodes.push_back(lower + upper - node);
  }
  std::erase_if(nodes, [&](double node) { return node < range.lower || node > range.upper; });
  std::ranges::sort(nodes);
  constexpr double rounding = 64 * epsilon<double>;  // Of a node and its mirror image, relative to them.
  const auto coincide = [](double a, double b) { return b - a <= rounding * abs(b); };
  nodes.erase(std::unique(nodes.begin(), nodes.end(), coincide), nodes.end());
  return nodes;
}

/// Such a valley is at right angles to no slice, and makes a dip wherever it crosses a wide gap between nodes.
bool has_slanted_valley(const Setting& setting, double energy) {
  const bool angular = setting.model.geometry == Geometry::polar || setting.model.geometry == Geometry::spherical;
  return setting.far.valley || !setting.far.certain || (angular && setting.far.floor < energy);
}

/// The part of `domain` beyond one side of `box`.
Box beyond(Box domain, const Box& box, int axis, int side) {
  domain[axis] = side == 0 ? Interval{-infinity, box[axis].lower} : Interval{box[axis].upper, infinity};
  return domain;
}

/// Along a soft axis it reaches further, to where V has risen as much as along the others.
bool lies_within(const Box& box, const CriticalPoint& critical, const Region& region, double widths) {
  for (int a = 0; a < region.axes(); ++a) {
    const double softness = critical.kinetic_scale / region.axes() * square(critical.width(a)) / region.kinetic(a);
    const double reach = widths * sqrt(region.metric(critical.position, a) == 1 ? std::max(softness, 1.0) : 1);
    const auto [left, right] = critical.anchors[a].widths;
    if (box[a].lower < critical.position[a] - reach * left || box[a].upper > critical.position[a] + reach * right)
      return false;
  }
  return true;
}

}  // namespace

Check::Check(Setting& setting)
    : setting_(setting),
      bisector_(setting.region, setting.survey.main_well()),
      least_energy_(least_energy(setting.model) + Formula::constant(setting.far.cyclotron_energy),
                    setting.region.axes()) {}

void Check::run(const Grids& grids, const std::array<int, most_axes>& mirrored, double top, double work) {
  const Region& region = setting_.region;
  Box box = whole_box(region);
  // A state that is bound more weakly than the box can hold is not claimed.
  double ceiling = setting_.far.threshold - setting_.far.uncertainty;
  double least_binding = 0;
  for (int a = 0; a < region.axes(); ++a) {
    if (!grids[a] || isfinite(region.length(a))) continue;
    const auto [lower, upper] = grids[a]->reach();
    box[a] = {isinf(box[a].lower) ? lower : box[a].lower, isinf(box[a].upper) ? upper : box[a].upper};
    if (setting_.lets_out(a)) least_binding = std::max(least_binding, region.kinetic(a) / square(upper - lower));
  }
  ceiling -= least_binding;
  passed_ = std::min(top, ceiling) <= shown_energy_;
  if (passed_ || !isfinite(top) || setting_.potential.opaque()) return;
  const long boxes = least_boxes + static_cast<long>(work / work_a_box);
  // A budget that has run out is tried again once it is so many times as large.
  constexpr long least_growth = 3;
  if (ran_out_ && boxes < least_growth * boxes_) return;
  boxes_ = boxes;
  ran_out_ = false;

  // A little higher, so that it still holds at the next resolutions.
  constexpr double headroom = 0.02;  // In units of the kinetic energy.
  const double energy = std::min({top + headroom * setting_.kinetic_scale, (top + ceiling) / 2, ceiling});
  const auto known_critical_points = setting_.survey.critical_points.size();
  bool clear = true;
  for (int a = 0; a < region.axes(); ++a) {
    if (grids[a]) clear &= is_clear_between(box, a, nodes_of(*grids[a], box[a], mirrored[a] != 0), energy);
  }
  for (int a = 0; a < region.axes(); ++a) {
    for (const int side : {0, 1}) {
      if (isinf(region.end(a, side))) clear &= is_clear_beyond(box, a, side, energy);
    }
  }
  const auto found = std::span(setting_.survey.critical_points).subspan(known_critical_points);
  passed_ =
      clear && std::ranges::none_of(found, [&](const CriticalPoint& critical) { return critical.floor < energy; });
  if (passed_) shown_energy_ = energy;
}

/// The survey has found the bottom there. The grids cover that well if it can hold a level.
bool Check::is_in_known_well(const Box& box) const {
  // The box lies within so many widths, and V no further below the bottom than this share of the kinetic energy.
  constexpr double reach = 1.5, slack = 0.1;
  return std::ranges::any_of(setting_.survey.critical_points, [&](const CriticalPoint& critical) {
    return critical.is_minimum && lies_within(box, critical, setting_.region, reach) &&
           (isinf(critical.floor) || least_energy_.over(box).lower >= critical.value - slack * critical.kinetic_scale);
  });
}

bool Check::is_at_known_pole(const Box& box) const {
  constexpr double reach = 0.1;  // In widths.
  return std::ranges::any_of(setting_.survey.critical_points, [&](const CriticalPoint& critical) {
    return isinf(critical.floor) && lies_within(box, critical, setting_.region, reach);
  });
}

bool Check::is_clear_between(const Box& box, int axis, const std::vector<double>& nodes, double energy) {
  const FarField& far = setting_.far;
  // Along an open valley the walls bind too, wherever they soften.
  const bool valley = setting_.lets_out(axis) && far.floor < energy;
  const DipLimits limits{.ceiling = valley ? infinity : energy, .top = energy, .floor = valley ? far.floor : -infinity};
  Budget budget(boxes_);
  const auto verdict = show_no_dip(setting_.model, box, axis, nodes, limits, bisector_, budget,
                                   [&](const Box& part) { return is_at_known_pole(part); });
  ran_out_ |= budget.spent();
  if (verdict.below && !add_well(verdict, energy) && !has_slanted_valley(setting_, energy)) {
    add_stretch(verdict, axis, verdict.size[axis] / 2, energy);
  }
  return verdict.shown;
}

/// For a point below `energy` that belongs to no well. The wells that turn up on the way go to the survey.
Verdict Check::search(const Box& part, double energy) {
  for (int wells = 0; wells < most_wells_a_run; ++wells) {
    Budget budget(boxes_);
    const auto verdict = show_at_least(least_energy_, energy, part, bisector_, budget,
                                       [&](const Box& box) { return is_in_known_well(box); });
    ran_out_ |= budget.spent();
    if (!verdict.below || !add_well(verdict, energy)) return verdict;
  }
  return {};
}

bool Check::is_clear_beyond(const Box& box, int axis, int side, double energy) {
  const Region& region = setting_.region;
  const Box outside = beyond(whole_box(region), box, axis, side);
  const auto plain = search(outside, energy);
  if (!plain.below) return plain.shown;
  if (has_slanted_valley(setting_, energy)) return false;
  Box prism = outside;
  for (int b = 0; b < region.axes(); ++b) {
    const double room = (slice_reach - 1) / 2 * (box[b].upper - box[b].lower);
    if (b != axis)
      prism[b] = {std::max(box[b].lower - room, prism[b].lower), std::min(box[b].upper + room, prism[b].upper)};
  }
  for (int b = 0; b < region.axes(); ++b) {
    for (const int end : {0, 1}) {
      if (b != axis && isinf(region.end(b, end)) && !search(beyond(outside, prism, b, end), energy).shown) return false;
    }
  }
  // A valley gets so many budgets, as it also pays for the levels of its slices.
  constexpr long budgets = 4;
  Budget budget(budgets * boxes_);
  const auto verdict = show_slices_above(setting_.model, prism, axis, energy, bisector_, budget, setting_.control);
  ran_out_ |= budget.spent();
  if (verdict.below) add_stretch(verdict, axis, infinity, energy);
  return verdict.shown;
}

/// Descends from the point of the verdict. Returns whether that leads to a new well.
bool Check::add_well(const Verdict& verdict, double energy) {
  Point steps{};
  for (int a = 0; a < setting_.region.axes(); ++a) steps[a] = std::min(verdict.size[a] / box_parts, bisector_.width(a));
  const auto well = new_well_near(setting_.model, setting_.survey, *verdict.below, steps, setting_.control);
  if (!well || !(well->value < energy) || setting_.far.is_on_floor(*well)) return false;
  setting_.control.explain("check", "the survey missed a well at " + describe_point(setting_.model, well->position));
  setting_.survey.critical_points.push_back(*well);
  return true;
}

/// A stretch of a valley along `axis`, where V may have no minimum although the level across has one.
void Check::add_stretch(const Verdict& verdict, int axis, double widest, double energy) {
  if (++stretches_added_ > most_stretches) return;
  // In sizes of the box: a descent that goes further has left the stretch.
  constexpr double farthest_descent = 3;
  // A stretch is at most so many times as wide as its distance from the main well.
  constexpr double width_ratio = 10;
  const Field field(setting_.model.potential, setting_.region.axes());
  const CriticalPoint& main_well = setting_.survey.main_well();
  Point steps{}, lengths{};
  for (int a = 0; a < setting_.region.axes(); ++a) lengths[a] = main_well.width(a);
  steps[axis] = std::min(verdict.size[axis] / box_parts, main_well.width(axis));
  const auto descent = descend(field, setting_.region, *verdict.below, steps, [&](const Descent& now) {
    return now.spread <= Descent::settled_spread * setting_.region.kinetic(now.position, axis) / square(now.size[axis]);
  });
  const bool nearby =
      descent.settled && abs(descent.position[axis] - (*verdict.below)[axis]) < farthest_descent * verdict.size[axis];
  const Point& position = nearby ? descent.position : *verdict.below;
  Anchor along =
      measure_critical_point(setting_.model, field, position, lengths, false, setting_.control).anchors[axis];
  for (double& width : along.widths)
    width = std::min(
        {width, widest, width_ratio * (abs(position[axis] - main_well.position[axis]) + main_well.width(axis))});
  along.roughness = Roughness::smooth;

  CriticalPoint stretch = main_well;
  stretch.position = position;
  stretch.anchors[axis] = along;
  stretch.energy = energy;
  stretch.value = stretch.floor = std::min(main_well.value, energy - main_well.kinetic_scale);
  stretch.is_minimum = true;
  setting_.survey.critical_points.push_back(stretch);
}

}  // namespace ketgrid::detail::space
