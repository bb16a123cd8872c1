#include "solve/space/check/check.hpp"

#include <algorithm>
#include <cmath>

#include "solve/space/check/along_valleys.hpp"
#include "solve/space/check/between_nodes.hpp"
#include "solve/space/setting.hpp"
#include "solve/space/survey/descent.hpp"

namespace ketgrid::detail::space {
namespace {

/// Each part of the check may examine this many boxes, which take a few milliseconds, and one more for so many
/// operations of the solve, which keeps it below a tenth of the time.
constexpr long least_boxes = 2500;
constexpr double work_a_box = 5e5;
constexpr long most_boxes_for_refusal = 50000;
constexpr int most_wells_a_run = 32;
constexpr int most_stretches = 24;
/// The slices of a valley reach this many times as far as the grid, so that their walls do not raise their levels.
constexpr double slice_reach = 3;

/// V plus what the motion about the axis costs at least.
Formula least_energy(const Model& model) {
  const Formula potential = model.potential + Formula::constant(landau_energy(model));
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

std::vector<double> nodes_of(const AxisGrid& grid, const Interval& range, bool mirrored) {
  const auto [lower, upper] = grid.reach();
  std::vector<double> nodes{range.lower, range.upper};
  for (const double node : grid.basis({.parity = mirrored ? 1 : 0})->nodes) {
    nodes.push_back(node);
    if (mirrored) nodes.push_back(lower + upper - node);
  }
  std::erase_if(nodes, [&](double node) { return node < range.lower || node > range.upper; });
  std::ranges::sort(nodes);
  const auto coincide = [](double a, double b) { return b - a <= 64 * epsilon<double> * abs(b); };
  nodes.erase(std::ranges::unique(nodes, coincide).begin(), nodes.end());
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
bool lies_within(const Box& box, const Spot& spot, const Region& region, double widths) {
  for (int a = 0; a < region.axes(); ++a) {
    const double softness = spot.quantum / region.axes() * square(spot.width(a)) / region.kinetic(a);
    const double reach = widths * sqrt(region.metric(spot.position, a) == 1 ? std::max(softness, 1.0) : 1);
    const auto [left, right] = spot.anchors[a].widths;
    if (box[a].lower < spot.position[a] - reach * left || box[a].upper > spot.position[a] + reach * right) return false;
  }
  return true;
}

}  // namespace

Check::Check(Setting& setting)
    : setting_(setting),
      bisector_(setting.region, setting.survey.home()),
      least_energy_(least_energy(setting.model), setting.region.axes()) {}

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
  if (ran_out_ && boxes < 3 * boxes_) return;
  boxes_ = boxes;
  ran_out_ = false;

  // A little higher, so that it still holds at the next resolutions.
  const double energy = std::min({top + 0.02 * setting_.quantum, (top + ceiling) / 2, ceiling});
  const auto known_spots = setting_.survey.spots.size();
  bool clear = true;
  for (int a = 0; a < region.axes(); ++a) {
    if (grids[a]) clear &= is_clear_between(box, a, nodes_of(*grids[a], box[a], mirrored[a] != 0), energy);
  }
  for (int a = 0; a < region.axes(); ++a) {
    for (const int side : {0, 1}) {
      if (isinf(region.end(a, side))) clear &= is_clear_beyond(box, a, side, energy);
    }
  }
  const auto found = std::span(setting_.survey.spots).subspan(known_spots);
  passed_ = clear && std::ranges::none_of(found, [&](const Spot& spot) { return spot.floor < energy; });
  if (passed_) shown_energy_ = energy;
}

/// The survey has found the bottom there. The grids cover that well if it can hold a level.
bool Check::is_in_known_well(const Box& box) const {
  return std::ranges::any_of(setting_.survey.spots, [&](const Spot& spot) {
    return spot.hollow && lies_within(box, spot, setting_.region, 1.5) &&
           (isinf(spot.floor) || least_energy_.over(box).lower >= spot.value - 0.1 * spot.quantum);
  });
}

bool Check::is_at_known_pole(const Box& box) const {
  return std::ranges::any_of(setting_.survey.spots, [&](const Spot& spot) {
    return isinf(spot.floor) && lies_within(box, spot, setting_.region, 0.1);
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
  Budget budget(4 * boxes_);
  const auto verdict = show_slices_above(setting_.model, prism, axis, energy, bisector_, budget, setting_.control);
  ran_out_ |= budget.spent();
  if (verdict.below) add_stretch(verdict, axis, infinity, energy);
  return verdict.shown;
}

/// Descends from the point of the verdict. Returns whether that leads to a new well.
bool Check::add_well(const Verdict& verdict, double energy) {
  Point steps{};
  for (int a = 0; a < setting_.region.axes(); ++a) steps[a] = std::min(verdict.size[a] / 8, bisector_.width(a));
  const auto well = new_well_near(setting_.model, setting_.survey, *verdict.below, steps, setting_.control);
  if (!well || !(well->value < energy) || setting_.far.is_on_floor(*well)) return false;
  setting_.survey.spots.push_back(*well);
  return true;
}

/// A stretch of a valley along `axis`, where V may have no minimum although the level across has one.
void Check::add_stretch(const Verdict& verdict, int axis, double widest, double energy) {
  if (++stretches_added_ > most_stretches) return;
  const Field field(setting_.model.potential, setting_.region.axes());
  const Spot& home = setting_.survey.home();
  Point steps{}, lengths{};
  for (int a = 0; a < setting_.region.axes(); ++a) lengths[a] = home.width(a);
  steps[axis] = std::min(verdict.size[axis] / 8, home.width(axis));
  const auto descent = descend(field, setting_.region, *verdict.below, steps, [&](const Descent& now) {
    return now.spread <= 1e-4 * setting_.region.kinetic(now.position, axis) / square(now.size[axis]);
  });
  const bool nearby = descent.settled && abs(descent.position[axis] - (*verdict.below)[axis]) < 3 * verdict.size[axis];
  const Point& position = nearby ? descent.position : *verdict.below;
  Anchor along = measure_spot(setting_.model, field, position, lengths, false).anchors[axis];
  for (double& width : along.widths)
    width = std::min({width, widest, 10 * (abs(position[axis] - home.position[axis]) + home.width(axis))});
  along.roughness = Roughness::smooth;

  Spot stretch = home;
  stretch.position = position;
  stretch.anchors[axis] = along;
  stretch.energy = energy;
  stretch.value = stretch.floor = std::min(home.value, energy - home.quantum);
  stretch.hollow = true;
  setting_.survey.spots.push_back(stretch);
}

bool is_nowhere_below(const Model& model, const Spot& home, double energy) {
  const Region region(model);
  Budget budget(most_boxes_for_refusal);
  const Enclosed least(least_energy(model), region.axes());
  return show_at_least(least, energy, whole_box(region), Bisector(region, home), budget).shown;
}

}  // namespace ketgrid::detail::space
