#pragma once

#include <vector>

#include "formula/features.hpp"
#include "survey/critical_point.hpp"
#include "survey/field.hpp"

// Points from which a descent may find a well. Each list has the lowest first.

namespace ketgrid::detail::space {

/// The indices of the `count` lowest values; NaN comes first, as it may be a pole.
std::vector<std::size_t> lowest_indices(const std::vector<double>& values, std::size_t count);

/// The index of the lowest value that is a number.
std::size_t index_of_lowest(const std::vector<double>& values);

/// The lowest points whose coordinates are those of `base`, are features, or lie midway between two kinks.
std::vector<Point> feature_products(const Field& field, const Region& region,
                                    const std::vector<std::vector<Feature>>& all_features, const Point& base);

/// The points of a product grid that lie lower than their neighbours, except on a rim toward infinity.
std::vector<Point> local_minima(const Field& field, const Region& region,
                                const std::vector<std::vector<double>>& coordinates);

struct DescentStart {
  Point position;
  Point steps;
};

/// Points to either side of `well` along every axis, from near to far, and on the line through it and each of `others`.
std::vector<DescentStart> starts_around(const Region& region, const CriticalPoint& well,
                                        const std::vector<CriticalPoint>& others);

}  // namespace ketgrid::detail::space
