#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "core/scalar.hpp"
#include "problem/expansion.hpp"

// Linear algebra on expansions whose factors take one coordinate each.

namespace ketgrid::detail {

/// An array whose first index runs fastest.
struct ComplexArray {
  std::vector<std::ptrdiff_t> shape{};
  std::vector<Complex> values{};
};

/// A matrix that is zero outside a few dense blocks, no two of which share a row.
struct AxisMap {
  struct Block {
    std::ptrdiff_t row = 0;
    std::ptrdiff_t column = 0;
    std::ptrdiff_t rows = 0;
    std::ptrdiff_t columns = 0;
    std::vector<Complex> entries{};  ///< Column-major.
  };
  std::ptrdiff_t rows = 0;
  std::vector<Block> blocks{};

  static AxisMap dense(std::ptrdiff_t rows, std::vector<Complex> entries);
};

/// Nodes with weights that include the measure and any function of this coordinate alone.
struct AxisRule {
  std::vector<double> nodes{};
  std::vector<Complex> weights{};
};

std::ptrdiff_t family_size(const Factor& factor);
std::ptrdiff_t basis_size(const Factor& factor);
/// A function on elements, or each of its components, times a power of its first coordinate.
Expansion times_power(Expansion function, double power);

/// The interval outside which the functions are zero.
std::pair<double, double> support(const Factor& factor);

/// Takes coefficients to values at `points`, which may come in any order.
AxisMap sampling_map(const Factor& factor, std::span<const double> points);
/// Takes the family's own coefficients from those of the contracted functions.
AxisMap contraction_map(const Factor& factor);
/// Σ w conj(bra_i) ket_j. It has no blocks where all of it is rounding, as between states of opposite parity.
AxisMap integral_map(const Factor& bra, const Factor& ket, const AxisRule& rule);

ComplexArray apply_along(const AxisMap& map, const ComplexArray& array, std::size_t axis);

/// The sampling maps of several factors at the same points, each made once.
class SamplingMaps {
 public:
  explicit SamplingMaps(std::span<const double> points) : points_(points.begin(), points.end()) {}
  const AxisMap& of(const Factor& factor);

 private:
  std::vector<double> points_;
  std::map<const Factor*, AxisMap> maps_;
};

/// Coordinate k of every point of the tensor grid with nodes[k] along coordinate k, the first running fastest.
std::vector<std::vector<double>> grid_coordinates(const std::vector<std::vector<double>>& nodes);

inline std::vector<std::span<const double>> as_spans(const std::vector<std::vector<double>>& lines) {
  return {lines.begin(), lines.end()};
}

}  // namespace ketgrid::detail
