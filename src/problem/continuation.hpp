#pragma once

#include <array>
#include <span>

#include "formula/formula.hpp"
#include "problem/local_fit.hpp"

namespace ketgrid::detail {

/// A monotone curve beyond one end of a table, as the change of value at a distance s from that end.
///   A wall, which rises and steepens, goes on as a parabola.
///   A tail, which flattens, approaches a limit as (1 + s/ρ)^−6 does, through three of the last rows.
///   Anything else stays level.
class Continuation {
 public:
  /// `x` and `y` run outward, with x increasing. `end` is the fit at the last row and `rounding` that row's own error.
  Continuation(std::span<const double> x, std::span<const double> y, const Jet& end, double rounding);

  /// `side` 0 is the rule; −1 and +1 are the lowest and the highest continuation that seem plausible.
  [[nodiscard]] double change(double distance, int side) const;
  [[nodiscard]] Formula change(const Formula& distance, int side) const;

 private:
  /// Σ polynomial[k]·s^(k+1) + slope·(the tail of this reach).
  struct Terms {
    std::array<double, 3> polynomial{};
    double slope = 0;
    double reach = 1;
  };

  [[nodiscard]] Terms terms(int side) const;

  enum class Kind { wall, tail, level };

  Kind kind_ = Kind::level;
  double slope_ = 0;
  double curvature_ = 0;  ///< Of a wall.
  double reach_ = 1;      ///< ρ of a tail, or of the tail that a wall or a fall may turn into.
};

}  // namespace ketgrid::detail
