#include "levels/line/corners.hpp"

#include <algorithm>
#include <optional>

#include "formula/derivative.hpp"

namespace ketgrid::detail {
namespace {

/// Of the slopes to either side. A smaller jump between them is only their change across the nearest points.
constexpr double least_corner = 1e-9;
/// Of the length 1/g that a delta function of strength g sets. A barrier that fills so narrow a well cancels it.
constexpr double corner_width = 1.0 / 16;
/// The survey ends here. The delta of a wider well, as in the far tail of a bump of p, binds nothing that it could see.
constexpr double widest_delta_well = 1e120;
/// A p that changes by this share within the survey's nearest distance has a zero or a pole, not a corner.
constexpr double most_corner_change = 1e-3;
/// A slope that falls to this share from one point of the survey to the next, however near, is that of a cusp.
constexpr double cusp_ratio = 0.95;

/// p, and its slope away from a point, just beside it.
struct Flank {
  Quad stiffness = 0;
  Quad slope = 0;
  Quad change = 0;  ///< |slope|·distance/p.
};

/// Unset at a zero or a pole of p.
std::optional<Flank> flank_of(const Coefficient& p, const Coefficient& slope, const Survey& survey, double position,
                              int direction) {
  const auto& points = survey.points();
  const auto at = [&](std::ptrdiff_t index) {
    const double x = points[std::clamp<std::ptrdiff_t>(index, 0, std::ssize(points) - 1)].x;
    Flank flank{p.exact(x), direction * slope.exact(x)};
    flank.change = abs(flank.slope * (x - position)) / flank.stiffness;
    return flank;
  };
  auto index = survey.index_beside(position, direction);
  Flank flank = at(index);
  if (!(flank.change < most_corner_change)) return {};
  // At a cusp the slope has no limit. The one that states feel is found where p has changed noticeably.
  for (Flank next = at(index += direction);
       abs(next.slope) < cusp_ratio * abs(flank.slope) && flank.change < next.change && next.change < corner_width;
       next = at(index += direction)) {
    flank = next;
  }
  return flank;
}

/// Stands for strength·δ(x − position) in the survey's a. The shape's integral is π/(2·width).
void add_delta_well(const Quad& position, double strength, std::vector<InverseSquare>& wells) {
  const double width = corner_width / -strength;
  if (width > 0 && width < widest_delta_well)
    wells.push_back({to_double(position), strength * 2 * width / pi<double>(), width, 2 * width, 0, true});
}

}  // namespace

std::vector<InverseSquare> point_wells(const Coefficients& coefficients, const ModelAxis& axis, const Survey& survey) {
  std::vector<InverseSquare> wells;
  const auto& p = coefficients.p;
  for (const auto& [position, strength] : coefficients.deltas) {
    const double rate = to_double(strength / p.exact(position));
    add_delta_well(position, rate, wells);
    if (axis.phase && position == axis.lower) add_delta_well(axis.upper, rate, wells);
  }
  if (p.constant() || !p.has_quad()) return wells;
  const Coefficient slope(derivative(p.formula(), 0));
  const auto flank = [&](const Quad& position, int direction) {
    return flank_of(p, slope, survey, to_double(position), direction);
  };
  const auto is_free = [](const std::optional<Robin>& condition) { return condition && condition->b != 0; };
  for (const auto& [position, edge, order] : survey.anchors()) {
    const bool lower = position == survey.end(0), upper = position == survey.end(1);
    const bool free_end = (lower || upper) && is_free(lower ? axis.left : axis.right);
    const bool inner_kink = !lower && !upper && edge != Edge::smooth && is_piecewise(p.formula());
    if (!free_end && !inner_kink) continue;
    // A free end is a corner between the range and its mirror image.
    const auto below = flank(position, lower ? 1 : -1), above = flank(position, upper ? -1 : 1);
    if (!below || !above) continue;
    const Quad jump = below->slope + above->slope;
    if (!(jump < -least_corner * (abs(below->slope) + abs(above->slope)))) continue;
    add_delta_well(position, to_double(jump / (below->stiffness + above->stiffness)), wells);
  }
  return wells;
}

}  // namespace ketgrid::detail
