#include "ketgrid/problem.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formula/lists.hpp"

namespace ketgrid {

Number::Number(double value) : text_(fmt::format("{}", value)) {}

std::string matrix_text(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::string> texts;
  for (const auto& row : rows) texts.push_back(detail::list_text(row, fmt::format("row {}", texts.size() + 1)));
  return detail::list_text(texts, "matrix");
}

Function Function::of(std::string variable, std::function<double(double)> function) {
  return {{std::move(variable)},
          [function = std::move(function)](std::span<const std::span<const double>> points, std::span<double> values) {
            std::ranges::transform(points[0], values.begin(), std::cref(function));
          }};
}

}  // namespace ketgrid
