#include "survey/box.hpp"

#include <algorithm>
#include <cmath>

namespace ketgrid::detail::space {
namespace {

constexpr double share_at_cut = 0.4813;
/// At a jump one axis would be cut for ever, so the longest is cut when it exceeds that one by this factor.
constexpr double most_aspect = 1e3;

}  // namespace

Box whole_box(const Region& region) {
  Box box{};
  for (int a = 0; a < region.axes(); ++a) box[a] = {region.end(a, 0), region.end(a, 1)};
  return box;
}

Box box_at(const Point& point) {
  Box box{};
  for (int a = 0; a < most_axes; ++a) box[a] = {point[a], point[a]};
  return box;
}

Bisector::Bisector(const Region& region, const CriticalPoint& well) : axes_(region.axes()), centre_(well.position) {
  for (int a = 0; a < axes_; ++a) widths_[a] = well.width(a);
}

double Bisector::cut(const Interval& range, int axis) const {
  const double lower = (range.lower - centre_[axis]) / widths_[axis];
  const double upper = (range.upper - centre_[axis]) / widths_[axis];
  if (upper - lower < 1 + std::min(abs(lower), abs(upper))) return std::lerp(range.lower, range.upper, share_at_cut);
  return centre_[axis] + widths_[axis] * std::sinh(std::lerp(std::asinh(lower), std::asinh(upper), share_at_cut));
}

Point Bisector::inner_point(const Box& box) const {
  Point point{};
  for (int a = 0; a < axes_; ++a) point[a] = cut(box[a], a);
  return point;
}

double Bisector::extent(const Interval& range, int axis) const {
  return std::asinh((range.upper - centre_[axis]) / widths_[axis]) -
         std::asinh((range.lower - centre_[axis]) / widths_[axis]);
}

std::array<Box, 2> Bisector::halves(const Box& box, int axis) const {
  std::array halves{box, box};
  halves[0][axis].upper = halves[1][axis].lower = cut(box[axis], axis);
  return halves;
}

int Bisector::best_axis(const Box& box, const Enclosed& f, const std::function<double(const Box&)>& merit) const {
  // Relative to its coordinates, a shorter range has no room for a cut.
  constexpr double rounding = 8 * epsilon<double>;
  Point extents{};
  for (int a = 0; a < axes_; ++a) {
    const bool divisible = box[a].upper - box[a].lower > rounding * abs(box[a].upper);
    if (f.depends_on(a) && divisible) extents[a] = extent(box[a], a);
  }
  const double longest = std::ranges::max(extents);
  if (longest < least_extent) return -1;
  int best = -1;
  std::pair highest{-infinity, 0.0};
  for (int a = 0; a < axes_; ++a) {
    if (extents[a] * most_aspect < longest) continue;
    Box collapsed = box;
    collapsed[a].lower = collapsed[a].upper = cut(box[a], a);
    const std::pair score{std::fmax(merit(collapsed), -infinity), extents[a]};
    if (score > highest) std::tie(best, highest) = std::pair(a, score);
  }
  return best;
}

}  // namespace ketgrid::detail::space
