#include "solve/line/own_scales.hpp"

namespace ketgrid::detail {

std::vector<double> rungs_at_own_scales(std::span<const SurveyPoint> ladder, double origin) {
  const auto steps = std::ssize(ladder) - 1;
  const auto ratio = [&](std::ptrdiff_t k) { return (ladder[k + 1].x - origin) / (ladder[k].x - origin); };
  const auto change = [&](std::ptrdiff_t k) {
    const double difference = ladder[k + 1].a - ladder[k].a;
    return abs(difference) > 4 * (ladder[k].noise + ladder[k + 1].noise) ? difference : 0;
  };
  // A step's change is nearly the value at its larger end. Not a number if the sign changes.
  const auto power = [&](std::ptrdiff_t k) {
    const double growth = log(change(k + 1) / change(k));
    return growth / log(ratio(growth > 0 ? k + 1 : k));
  };
  std::vector<double> rungs;
  std::ptrdiff_t filled = 0;
  for (std::ptrdiff_t k = 1; k + 1 < steps; ++k) {
    const bool strong = abs(change(k)) * square(ladder[k + 1].x - ladder[k].x) > 0.01;
    if (!strong || std::max(ratio(k - 1), ratio(k + 1)) < 3 || abs(power(k) - power(k - 1)) < 0.7) continue;
    for (filled = std::max(filled, k - 1); filled <= k + 1; ++filled) {
      double distance = 2 * (ladder[filled].x - origin);
      for (; 1.4 * abs(distance) < abs(ladder[filled + 1].x - origin); distance *= 2)
        rungs.push_back(origin + distance);
    }
  }
  return rungs;
}

}  // namespace ketgrid::detail
