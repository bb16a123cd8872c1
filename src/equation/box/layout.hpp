#pragma once

#include <vector>

#include "equation/box/grid.hpp"
#include "refine/control.hpp"

namespace ketgrid::detail::general {

/// For each axis, the tails of its elements relative to the size of the function.
using BoxTails = std::vector<std::vector<ElementTail>>;

/// Raises `tails` to those of one more function on the grid.
void include_tails(const BoxGrid& grid, const ComplexVector& values, BoxTails& tails);
double worst_tail(const BoxTails& tails);

/// The elements on each axis of a box, and how they are refined.
class BoxLayout {
 public:
  /// An infinite end is cut off where a solution at `energy` has decayed. Throws ResourceError if the features alone
  /// need too many nodes.
  BoxLayout(const Box& box, Complex energy);

  [[nodiscard]] const std::vector<AxisMesh>& meshes() const { return meshes_; }
  [[nodiscard]] double nodes() const;
  /// Whether it has at most `most` nodes, and no axis has too many for dense matrices.
  [[nodiscard]] bool fits(double most) const;
  /// Checks the memory before it allocates.
  [[nodiscard]] BoxGrid grid(const Control& control) const;
  [[nodiscard]] double centre(int axis) const { return centres_[axis]; }

  /// Splits elements or raises degrees where a tail is above `goal`. Returns whether anything changed.
  bool adapt(const BoxTails& tails, double goal);
  /// Raises every degree, and grades further toward the singularities whose tails are above `goal`.
  void refine(const BoxTails& tails, double goal);
  /// Moves the cut at an infinite end outward.
  void extend(int axis, int end, double factor);
  void extend_all(double factor);
  /// Follows `points` on the axes that have it.
  void fix_points();

 private:
  [[nodiscard]] bool is_corner(int axis, double x) const;
  bool split(int axis, std::size_t element, bool graded, std::vector<double>& added) const;
  void insert(int axis, const std::vector<double>& added);

  const Box* box_;
  std::vector<AxisMesh> meshes_;
  std::vector<double> centres_;
};

}  // namespace ketgrid::detail::general
