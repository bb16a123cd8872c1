#pragma once

#include <span>
#include <vector>

#include "formula/evaluator.hpp"

namespace ketgrid::detail::waves {

/// An analytic formula toward an infinite end, at complex points. A summand that has faded on the real axis counts as
/// 0 from there on, although a Gaussian, say, would grow again along a steep ray.
class ContinuedShape {
 public:
  /// The formula holds beyond `start`. The sign of `length` is the direction.
  ContinuedShape(const Formula& formula, double start, double length);

  [[nodiscard]] std::vector<Complex> operator()(std::span<const Complex> points) const;
  /// Where each summand that fades soon has done so.
  [[nodiscard]] const std::vector<double>& fadings() const { return fadings_; }

 private:
  Formula with_fading(const Formula& formula, double start, double length);

  std::vector<double> fadings_;
  Evaluator<Complex> evaluator_;  ///< Of the point and its real part.
};

std::vector<double> real_parts(std::span<const Complex> points);

}  // namespace ketgrid::detail::waves
