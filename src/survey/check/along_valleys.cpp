#include "survey/check/along_valleys.hpp"

#include <algorithm>
#include <cmath>
#include <deque>

#include "survey/check/variation.hpp"
#include "survey/valley.hpp"

// If the slice at x₀ has the lowest level ε₀, then T + θV(x₀) ≥ θε₀ for θ ≤ 1. So every slice of a slab lies above E if
// V − θV(x₀) ≥ E − θε₀ throughout the slab, which enclosures can show. θ < 1 forgives changes high up on the walls.

namespace ketgrid::detail::space {
namespace {

/// What the levels of a slice cost, in boxes, for each of its dimensions.
constexpr long boxes_a_slice = 100;

struct Slice {
  double place = 0;
  double level = 0;  ///< A lower bound.
  bool checked = false;
};

struct Slab {
  Interval range{};
  Slice reference{};
};

/// The kinetic energy across is the same on every slice.
bool has_parallel_slices(const Model& model, int axis) {
  if (model.geometry != Geometry::cylindrical) return model.geometry == Geometry::cartesian;
  return axis == 2 || (model.magnetic_field == 0 && !model.potential.depends_on(1));
}

Slice solve_slice(const Model& model, const Box& prism, int axis, double place, const SurveyControl& control) {
  Model boxed = model;
  for (int a = 0; a < std::ssize(model.axes); ++a) {
    if (a == axis) continue;
    if (isinf(model.axes[a].lower)) boxed.axes[a].lower = prism[a].lower;
    if (isinf(model.axes[a].upper)) boxed.axes[a].upper = prism[a].upper;
  }
  Point point{};
  point[axis] = place;
  Model slice = section_across(boxed, axis, point);
  // The error comes off the level, and digits are cheap in one variable.
  constexpr double line_tolerance = 1e-10;
  if (slice.axes.size() == 1) slice.tolerance = line_tolerance;
  const auto level = slice_level(slice, control);
  return level ? Slice{place, level->bottom - level->error, level->certain} : Slice{place, -infinity};
}

double place_to_cut(const Interval& range, int axis, const Bisector& bisector) {
  if (!isinf(range.upper - range.lower)) return bisector.cut(range, axis);
  // An infinite slab gives up so many times the distance of its end from the well.
  constexpr double stride = 3;
  const double end = isinf(range.lower) ? range.upper : range.lower;
  return end + stride * (end - bisector.centre(axis));
}

}  // namespace

Verdict show_slices_above(const Model& model, const Box& prism, int axis, double energy, const Bisector& bisector,
                          Budget& budget, const SurveyControl& control) {
  if (!has_parallel_slices(model, axis)) return {};
  const int axes = bisector.axes();
  const auto slice_at = [&](double place) {
    budget.spend(boxes_a_slice * (axes - 1) * (axes - 1));
    return solve_slice(model, prism, axis, place, control);
  };
  const Slice wall = slice_at(isinf(prism[axis].lower) ? prism[axis].upper : prism[axis].lower);
  if (!(wall.level > energy)) return {};

  bool checked = true;
  for (std::deque pending{Slab{prism[axis], wall}}; !pending.empty(); pending.pop_front()) {
    const auto [range, reference] = pending.front();
    Box box = prism;
    box[axis] = range;
    const double margin = reference.level - energy;
    const Formula height =
        restricted(model.potential, axes, axis, reference.place) - Formula::constant(reference.level);
    // 1 − θ, such that the floor of the slice uses up one part in so many of the margin.
    constexpr double margin_parts = 4, largest_share = 0.5;
    const double relaxation =
        std::clamp(margin / (margin_parts * abs(Encloser(height).over(box).lower)), 0.0, largest_share);
    const Enclosed change(
        change_from(model.potential, box, axes, axis, reference.place) + Formula::constant(relaxation) * height, axes);
    const long boxes = budget.left() / 2;
    Budget share(boxes);
    const auto verdict = show_at_least(change, -margin, box, bisector, share);
    if (!budget.spend(boxes - share.left())) return {};
    checked &= reference.checked;
    if (verdict.shown) continue;
    const double place = verdict.below ? (*verdict.below)[axis] : place_to_cut(range, axis, bisector);
    const Slice slice = slice_at(place);
    if (isinf(slice.level)) return {};
    if (slice.level <= energy) return verdict;
    pending.push_back({{range.lower, place}, slice});
    pending.push_back({{place, range.upper}, slice});
  }
  return {.shown = checked};
}

}  // namespace ketgrid::detail::space
