#include "basis/chebyshev_probe.hpp"

#include <algorithm>

#include "core/scalar.hpp"

namespace ketgrid::detail {

ChebyshevProbe::ChebyshevProbe() {
  for (int j = 0; j <= test_degree; ++j) nodes.push_back(sin(pi<double>() * (j - test_degree / 2.0) / test_degree));
  for (int row = 0; row < 8; ++row) {
    const int degree = row < 4 ? 21 + row : 25 + row;
    for (int j = 0; j <= test_degree; ++j) {
      const int turn = degree * j % (2 * test_degree);
      const double weight = (j == 0 || j == test_degree ? 1.0 : 2.0) / test_degree;
      rows[j][row] = weight * nodes[abs(test_degree - turn)];
    }
  }
}

std::array<double, 2> ChebyshevProbe::tails(const std::vector<double>& values) const {
  std::array<double, 8> sums{};
  for (int j = 0; j <= test_degree; ++j) {
    for (int row = 0; row < 8; ++row) sums[row] += rows[j][row] * (values[j] - values[test_degree / 2]);
  }
  std::array<double, 2> sizes{};
  for (int row = 0; row < 8; ++row) sizes[row / 4] = std::max(sizes[row / 4], abs(sums[row]));
  return sizes;
}

double ChebyshevProbe::interpolate(const std::vector<double>& values, double point) const {
  double numerator = 0;
  double denominator = 0;
  for (int j = 0; j <= test_degree; ++j) {
    if (point == nodes[j]) return values[j];
    const double weight = (j % 2 == 0 ? 1 : -1) * (j == 0 || j == test_degree ? 0.5 : 1) / (point - nodes[j]);
    numerator += weight * values[j];
    denominator += weight;
  }
  return numerator / denominator;
}

const ChebyshevProbe& chebyshev_probe() {
  static const ChebyshevProbe test;
  return test;
}

}  // namespace ketgrid::detail
