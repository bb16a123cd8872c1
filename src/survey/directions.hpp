#pragma once

#include <cmath>
#include <numeric>
#include <vector>

#include "survey/field.hpp"

// Vectors in Cartesian coordinates.

namespace ketgrid::detail::space {

inline double dot(const Point& a, const Point& b) { return std::inner_product(a.begin(), a.end(), b.begin(), 0.0); }

inline Point unit_vector(int axis) {
  Point vector{};
  vector[axis] = 1;
  return vector;
}

inline Point shifted(Point point, const Point& direction, double distance) {
  for (int a = 0; a < most_axes; ++a) point[a] += distance * direction[a];
  return point;
}

/// Gram–Schmidt, which drops the vectors that depend on those before.
inline std::vector<Point> orthonormal(const std::vector<Point>& vectors) {
  // A vector counts as dependent if less than this share of it is left.
  constexpr double least_rest = 1e-3;
  std::vector<Point> basis;
  for (Point vector : vectors) {
    const double length = sqrt(dot(vector, vector));
    for (int pass = 0; pass < 2; ++pass) {
      for (const auto& known : basis) vector = shifted(vector, known, -dot(known, vector));
    }
    const double rest = sqrt(dot(vector, vector));
    if (rest > least_rest * length) basis.push_back(shifted({}, vector, 1 / rest));
  }
  return basis;
}

inline std::vector<Point> unit_vectors(int axes) {
  std::vector<Point> vectors(axes);
  for (int a = 0; a < axes; ++a) vectors[a][a] = 1;
  return vectors;
}

/// An axis that can be turned.
inline bool is_whole_line(const ModelAxis& axis) {
  return isinf(axis.lower) && isinf(axis.upper) && axis.breaks.empty();
}

}  // namespace ketgrid::detail::space
