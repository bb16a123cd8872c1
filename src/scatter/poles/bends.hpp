#pragma once

#include "scatter/path/path.hpp"

namespace ketgrid::detail::waves {

/// The contours on which the resonances of an equation can be found. They leave the real axis toward each end that a
/// wave can escape by, and the coefficients are analytic between them and that axis. The equation outlives it.
class Contours {
 public:
  explicit Contours(const WaveEquation& equation);

  /// The bends that start soonest, at their steepest. An angle is 0 where the coefficients cannot be continued.
  [[nodiscard]] const Contour& first() const { return first_; }
  /// Whether a bend toward each open end is so steep that all outgoing waves die out along it.
  [[nodiscard]] bool is_steep() const { return is_steep_; }
  /// For energies between the same two thresholds, with the angles times `share`. Where a late bend would be steeper,
  /// the `other` choice is the one that seems worse.
  [[nodiscard]] Contour for_energies(std::span<const Complex> energies, bool other, double share = 1) const;
  [[nodiscard]] bool has_choice() const { return late_[0] || late_[1]; }

 private:
  const WaveEquation& equation_;
  Contour first_;
  /// Steeper bends for a long tail, if need be beyond the place where a term such as a Gaussian has faded.
  Contour late_;
  bool is_steep_ = true;
};

}  // namespace ketgrid::detail::waves
