#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace ketgrid::detail {

/// A row that lies far from where its neighbours put it.
struct RoughRow {
  std::size_t row;
  double expected;
};

struct Roughness {
  std::vector<double>
      noise{};  ///< Of each value: its rounding, or the scatter of the rows around it if that is larger.
  std::vector<RoughRow> rough_rows{};
};

/// Compares each row of a table with what its neighbours predict. `x` is strictly increasing, with at least four rows.
Roughness assess_roughness(std::span<const double> x, std::vector<double> y);

}  // namespace ketgrid::detail
