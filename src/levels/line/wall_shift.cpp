#include "levels/line/wall_shift.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace ketgrid::detail {

std::optional<std::string> wall_shift_remark(const Coefficients& coefficients, const Survey& survey, int side,
                                             const std::vector<LineLevel>& levels, std::int64_t first,
                                             double tolerance) {
  // A wall within this share of the potential's floor is that of a box. A smaller relative shift is not reported.
  constexpr double floor_share = 1e-6, least_shift = 1e-12;
  // Where the potential is tried beyond the wall, in lengths of the range. They are uneven, as it may be periodic.
  constexpr double near = 0.37, middle = 1.31, far = 2.9;
  const auto& points = survey.points();
  const auto& wall = side == 0 ? points.front() : points.back();
  const double floor = std::ranges::min(points, {}, &SurveyPoint::q).q;
  if (wall.q - floor <= floor_share * abs(floor) || !coefficients.q.has_quad()) return {};

  // A wall is taken as meant where the potential beyond it would not have held the state either.
  const double length = isfinite(survey.end(1 - side)) ? to_double(survey.end(1) - survey.end(0)) : abs(wall.x) + 1;
  const double outward = side == 0 ? -length : length;
  const auto beyond = coefficients.q.at<double>(wall.x, {near * outward, middle * outward, far * outward}).values;
  if (isinf(beyond[0])) return {};
  const double c = 1 / wall.b;
  for (std::size_t k = 0; k < levels.size(); ++k) {
    const double energy = to_double(levels[k].energy);
    if (!std::ranges::all_of(beyond, [&](double value) { return value > energy; })) break;
    // Moving the wall out by dx lowers the level by c·u′²·dx, and u′² falls off like e^−2κx.
    const double decay_rate = std::max(sqrt(std::max(wall.q - energy, 0.0) / c), sqrt(levels[k].kinetic / c));
    const double shift = levels[k].at_ends[side][1] / (2 * c * decay_rate);
    if (shift <= std::max(tolerance, least_shift) * std::max(abs(energy), levels[k].kinetic)) continue;
    return fmt::format(
        "the wall at {} squeezes state {}, raising it by roughly {:.1g}, and the states above it; "
        "if no wall is meant, widen the range or leave it out",
        coefficients.place(to_double(survey.end(side))), first + static_cast<std::int64_t>(k), shift);
  }
  return {};
}

}  // namespace ketgrid::detail
