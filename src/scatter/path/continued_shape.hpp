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
  /// Where the last summand that fades soon has done so; `start` if none does.
  [[nodiscard]] double faded_from() const { return faded_from_; }

 private:
  Formula with_fading(const Formula& formula, double length);

  double faded_from_;
  Evaluator<Complex> evaluator_;  ///< Of the point and its real part.
};

std::vector<double> real_parts(std::span<const Complex> points);

}  // namespace ketgrid::detail::waves
