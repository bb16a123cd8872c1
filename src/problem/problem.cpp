#include "ketgrid/problem.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace ketgrid {

Number::Number(double value) : text_(fmt::format("{}", value)) {}

Function Function::of(std::string variable, std::function<double(double)> function) {
  return {{std::move(variable)},
          [function = std::move(function)](std::span<const std::span<const double>> points, std::span<double> values) {
            std::ranges::transform(points[0], values.begin(), std::cref(function));
          }};
}

}  // namespace ketgrid
