#include "scatter/scaled/pole.hpp"

#include <algorithm>
#include <utility>

namespace ketgrid::detail::space::scaled {

std::array<double, 2> Ranking::bounds(const Pole& pole) const {
  const double value = near_ ? abs(pole.energy() - *near_) : -2 * pole.energy().imag();
  const double error = near_ ? pole.resonance.error : pole.resonance.width_error;
  return {value - error, value + error};
}

std::vector<Pole> Ranking::ordered(std::vector<Pole> poles) const {
  std::ranges::stable_sort(poles, {}, [](const Pole& pole) { return pole.energy().real(); });
  std::vector<Pole> order;
  while (!poles.empty()) {
    double least = infinity;
    for (const auto& pole : poles) least = std::min(least, bounds(pole)[1]);
    const auto next = std::ranges::find_if(poles, [&](const Pole& pole) { return !(bounds(pole)[0] > least); });
    order.push_back(*next);
    if (next->sector.stands_for_pair) order.emplace_back(*next).mirrored = true;
    poles.erase(next);
  }
  return order;
}

double Ranking::cut(const std::vector<Pole>& poles) const {
  std::vector<double> limits;
  for (const auto& pole : poles) limits.insert(limits.end(), pole.sector.stands_for_pair ? 2 : 1, bounds(pole)[1]);
  std::ranges::sort(limits);
  return limits.size() < wanted_ ? infinity : limits[wanted_ - 1];
}

}  // namespace ketgrid::detail::space::scaled
