#pragma once

#include <functional>

#include "survey/field.hpp"

namespace ketgrid::detail::space {

/// The lowest vertex of a simplex, and how far the others lie from it.
struct Descent {
  /// In units of c/size²: with a smaller spread the simplex is far narrower than the well that it lies in.
  static constexpr double settled_spread = 1e-4;

  Point position{};
  double value = 0;
  Point size{};
  double spread = 0;  ///< Of the values.
  bool settled = false;
};

/// Seeks a local minimum by the Nelder–Mead method, which copes with kinks and poles, until `done`. Axes whose first
/// step is 0 stay fixed. NaN counts as +∞. The result is not `settled` if it ran off toward infinity.
Descent descend(const Field& field, const Region& region, const Point& start, const Point& steps,
                const std::function<bool(const Descent&)>& done);

}  // namespace ketgrid::detail::space
