#include "survey/descent.hpp"

#include <algorithm>
#include <cmath>

namespace ketgrid::detail::space {
namespace {

struct Vertex {
  Point position;
  double value;
};

Descent summary(const std::vector<Vertex>& simplex, int axes) {
  Descent descent{.position = simplex.front().position, .value = simplex.front().value};
  descent.spread = simplex.back().value == descent.value ? 0 : simplex.back().value - descent.value;
  for (const auto& vertex : simplex) {
    for (int a = 0; a < axes; ++a) {
      descent.size[a] = std::max(descent.size[a], abs(vertex.position[a] - descent.position[a]));
    }
  }
  return descent;
}

}  // namespace

Descent descend(const Field& field, const Region& region, const Point& start, const Point& steps,
                const std::function<bool(const Descent&)>& done) {
  // The moves of the simplex, as shares of the way from its centre to the worst vertex, or from the best to the others.
  constexpr double expansion = 2.2, contraction = 0.45, shrinkage = 0.4;
  // Steps that differ by this share from axis to axis keep the vertices of a symmetric potential from having equal
  // values.
  constexpr double step_stagger = 0.13;
  // A simplex this many times as large as its first coordinates has run off toward infinity.
  constexpr double runaway_ratio = 1e13;
  // Times the square of the number of free axes.
  constexpr int most_iterations = 150;
  const int axes = region.axes();
  // Vertices may leave the region, so that the simplex does not collapse on a wall; they take the value at the wall.
  const auto vertex_at = [&](const Point& point) {
    const double value = field(region.confined(point));
    return Vertex{point, isnan(value) ? infinity : value};
  };
  const auto between = [&](const Point& from, const Point& to, double share) {
    Point point{};
    for (int a = 0; a < axes; ++a) point[a] = from[a] + share * (to[a] - from[a]);
    return vertex_at(point);
  };
  std::vector<Vertex> simplex{vertex_at(start)};
  double far = 0;
  for (int a = 0; a < axes; ++a) {
    if (steps[a] == 0) continue;
    Point point = start;
    const double step = steps[a] * (1 + step_stagger * a);
    point[a] += point[a] + step > region.end(a, 1) ? -step : step;
    simplex.push_back(vertex_at(point));
    far = std::max(far, runaway_ratio * (abs(start[a]) + abs(step)));
  }
  const auto free = std::ssize(simplex) - 1;
  Descent descent;
  for (int iteration = 0;; ++iteration) {
    std::ranges::sort(simplex, {}, &Vertex::value);
    descent = summary(simplex, axes);
    if (std::ranges::max(descent.size) > far) break;
    descent.settled = free == 0 || isinf(descent.value) || done(descent) || iteration > most_iterations * free * free;
    if (descent.settled) break;

    Point centre{};
    for (std::ptrdiff_t k = 0; k < free; ++k) {
      for (int a = 0; a < axes; ++a) centre[a] += (simplex[k].position[a] - centre[a]) / static_cast<double>(k + 1);
    }
    Vertex& worst = simplex.back();
    const Vertex reflected = between(centre, worst.position, -1);
    if (reflected.value < simplex.front().value) {
      const Vertex expanded = between(centre, worst.position, -expansion);
      worst = expanded.value < reflected.value ? expanded : reflected;
    } else if (reflected.value < simplex[free - 1].value) {
      worst = reflected;
    } else if (const Vertex inner =
                   between(centre, worst.position, reflected.value < worst.value ? -contraction : contraction);
               inner.value < std::min(reflected.value, worst.value)) {
      worst = inner;
    } else {
      for (std::ptrdiff_t k = 1; k <= free; ++k)
        simplex[k] = between(simplex[0].position, simplex[k].position, shrinkage);
    }
  }
  descent.position = region.confined(descent.position);
  return descent;
}

}  // namespace ketgrid::detail::space
