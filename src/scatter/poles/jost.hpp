#pragma once

#include <vector>

#include "scatter/path/propagation.hpp"

namespace ketgrid::detail::waves {

/// The determinant of the solutions that the two ends of a path allow. It is analytic in E, and vanishes at the poles
/// of the S matrix. It holds within the band of the path.
class JostFunction {
 public:
  JostFunction(Path path, int nodes, const Control& control);
  JostFunction(const JostFunction&) = delete;
  JostFunction& operator=(const JostFunction&) = delete;

  [[nodiscard]] const Path& path() const { return path_; }
  [[nodiscard]] int nodes() const { return guide_.nodes(); }
  [[nodiscard]] std::size_t unknowns() const { return path_.cells.size() * nodes() * path_.equation.size; }

  /// Its imaginary part is known modulo 2π.
  [[nodiscard]] Complex logarithm(Complex energy) const;
  /// The error of that which no resolution lowers. Near a zero, it is the error of the zero over the distance.
  /// Far from one, a singular end changes only the scale of the function, so it can be left out.
  [[nodiscard]] double doubt(Complex energy, bool with_singular_end = true) const;
  /// At a zero: (u, π) at each edge, in any scale. `copy` tells the states of a multiple zero apart.
  [[nodiscard]] std::vector<ComplexVector> state(Complex energy, int copy) const;

 private:
  struct Sides;

  Path path_;
  Waveguide guide_;
  const Control& control_;
};

struct Zero {
  Complex energy{};
  double step = infinity;  ///< The last of the iteration. Infinite if that left the band or did not settle.
};

/// Newton's method from `start`, on the function divided by E − each of `others`. `spacing` is a distance within which
/// there is no zero but those and this one.
Zero find_zero(const JostFunction& jost, Complex start, double spacing, std::span<const Zero> others = {});

}  // namespace ketgrid::detail::waves
