#pragma once

#include <array>
#include <vector>

namespace ketgrid::detail {

/// The mesh holds the coefficients of each cell to a polynomial of this degree.
inline constexpr int test_degree = 32;

/// What the values at the Chebyshev extrema on [−1, 1] tell of a function.
struct ChebyshevProbe {
  ChebyshevProbe();

  /// The size of the coefficients near degree 24 and near degree 32.
  [[nodiscard]] std::array<double, 2> tails(const std::vector<double>& values) const;
  [[nodiscard]] double interpolate(const std::vector<double>& values, double point) const;

  std::vector<double> nodes;
  /// These give the coefficients of degree 21 … 24 and 29 … 32.
  std::array<std::array<double, 8>, test_degree + 1> rows{};
};

const ChebyshevProbe& chebyshev_probe();

}  // namespace ketgrid::detail
