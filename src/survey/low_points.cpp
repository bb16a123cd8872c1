#include "survey/low_points.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ketgrid::detail::space {

std::vector<std::size_t> lowest_indices(const std::vector<double>& values, std::size_t count) {
  std::vector<std::size_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return isnan(values[i]) ? -infinity : values[i]; });
  order.resize(std::min(count, order.size()));
  return order;
}

std::size_t index_of_lowest(const std::vector<double>& values) {
  return std::ranges::min_element(values, {}, [](double v) { return isnan(v) ? infinity : v; }) - values.begin();
}

std::vector<Point> feature_products(const Field& field, const Region& region,
                                    const std::vector<std::vector<Feature>>& all_features, const Point& base) {
  // About so many products are evaluated, and the lowest are kept, as each costs a descent.
  constexpr double most_products = 20000.0;
  constexpr std::size_t most_kept = 32;
  const auto most_places = static_cast<std::size_t>(pow(most_products, 1.0 / region.axes()));
  std::vector<Point> points{base};
  for (int a = 0; a < region.axes(); ++a) {
    const auto& features = all_features[a];
    std::vector<double> places;
    for (std::size_t k = 0; k < features.size(); ++k) {
      places.push_back(to_double(features[k].position));
      if (k > 0 && features[k].rough) places.push_back(to_double(features[k].position + features[k - 1].position) / 2);
    }
    std::erase(places, base[a]);
    std::ranges::sort(places, {}, [&](double x) { return abs(x - base[a]); });
    places.resize(std::min(places.size(), most_places));
    const std::size_t before = points.size();
    for (const double x : places) {
      for (std::size_t k = 0; k < before; ++k) points.emplace_back(Point(points[k]))[a] = x;
    }
  }
  std::vector<Point> lowest;
  for (const auto index : lowest_indices(field(points), most_kept)) lowest.push_back(region.confined(points[index]));
  return lowest;
}

std::vector<Point> local_minima(const Field& field, const Region& region,
                                const std::vector<std::vector<double>>& coordinates) {
  const auto values = field.on_grid({coordinates.begin(), coordinates.end()});
  std::vector<Point> minima;
  std::vector<double> depths;
  std::array<std::size_t, most_axes> place{};
  for (std::size_t index = 0; index < values.size(); ++index) {
    bool lowest = isfinite(values[index]);
    for (std::size_t a = 0, stride = 1; lowest && a < coordinates.size(); stride *= coordinates[a++].size()) {
      const bool last = place[a] + 1 == coordinates[a].size();
      lowest = (place[a] == 0 ? isfinite(region.end(a, 0)) : values[index] < values[index - stride]) &&
               (last ? isfinite(region.end(a, 1)) : values[index] <= values[index + stride]);
    }
    if (lowest) {
      Point& point = minima.emplace_back();
      for (std::size_t a = 0; a < coordinates.size(); ++a) point[a] = coordinates[a][place[a]];
      depths.push_back(values[index]);
    }
    for (std::size_t a = 0; a < coordinates.size() && ++place[a] == coordinates[a].size(); ++a) place[a] = 0;
  }
  std::vector<Point> sorted;
  for (const auto index : lowest_indices(depths, depths.size())) sorted.push_back(minima[index]);
  return sorted;
}

std::vector<DescentStart> starts_around(const Region& region, const CriticalPoint& well,
                                        const std::vector<CriticalPoint>& others) {
  // In widths of the well: how far out the starts lie.
  constexpr std::array distances{8.0, 32.0, 128.0, 512.0};
  // A first step is one part in so many of that distance, and at most one in so many of a finite range.
  constexpr double distance_parts = 8, range_parts = 4;
  // As a share of that distance, a start lies off the axis, which may be a ridge.
  constexpr double scatter = 0.2;
  // In lengths of a finite range: no start lies further than the first two allow, and none is tried beyond the third.
  constexpr double range_share = 0.35, range_scatter = 0.15, most_ranges = 2;
  // On the line from the well (0) to another (1): to either side, and between them off any point of symmetry.
  constexpr std::array shares_of_line{-1.0, 0.27, 0.48, 0.73, 2.0};
  std::vector<DescentStart> starts;
  const auto add = [&](const Point& point, double widths) {
    Point steps{};
    for (int a = 0; a < region.axes(); ++a) steps[a] = std::min(widths * well.width(a), region.length(a) / range_parts);
    starts.push_back({region.confined(point), steps});
  };
  Noise noise(others.size());
  for (const double widths : distances) {
    for (int axis = 0; axis < region.axes(); ++axis) {
      const bool angle = region.is_angle(axis);
      const double distance = widths * well.width(axis);
      if (distance > most_ranges * region.length(axis) && !(angle && isinf(region.length(0)))) continue;
      for (const double side : {-1.0, 1.0}) {
        Point point = well.position;
        for (int a = 0; a < region.axes(); ++a) point[a] += scatter * noise() * widths * well.width(a);
        point[axis] = well.position[axis] +
                      side * std::min(distance, region.length(axis) * (range_share + range_scatter * noise()));
        if (angle && region.radial(0)) point[0] = well.position[0] + widths * well.width(0) / 2;
        add(point, widths / distance_parts);
      }
    }
  }
  for (const auto& other : others) {
    for (const double share : shares_of_line) {
      Point point{};
      for (int a = 0; a < region.axes(); ++a) point[a] = std::lerp(well.position[a], other.position[a], share);
      add(point, 1);
    }
  }
  return starts;
}

}  // namespace ketgrid::detail::space
