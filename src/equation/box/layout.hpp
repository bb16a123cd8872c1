#pragma once

#include <vector>

#include "equation/box/grid.hpp"
#include "refine/control.hpp"

namespace ketgrid::detail::general {

/// The nodes of any grid on a box.
inline constexpr double most_box_nodes = 2.1e6;

/// The meshes of the axes of a box, and where they are refined.
class BoxLayout {
 public:
  /// An infinite end is cut off where a solution at `energy` has decayed. Throws ResourceError if the features alone
  /// need too many nodes.
  BoxLayout(const Box& box, Complex energy);

  [[nodiscard]] const space::ElementMesh& mesh(int axis) const { return meshes_[axis]; }
  [[nodiscard]] double nodes() const;
  /// Whether it has at most `most` nodes, and no axis has too many for dense matrices.
  [[nodiscard]] bool fits(double most) const;
  /// Checks the memory before it allocates.
  [[nodiscard]] BoxGrid grid(const Control& control) const;
  [[nodiscard]] double centre(int axis) const { return centres_[axis]; }

  /// Refines the cells whose tails are above `goal`. Returns whether anything changed.
  bool adapt(const BoxTails& tails, double goal);
  /// Refines every cell.
  void raise_degrees();
  /// Moves the cut at an infinite end outward.
  void extend(int axis, int end, double factor);
  void extend_all(double factor);
  /// Follows `points` on the axes that have it.
  void fix_points();

 private:
  [[nodiscard]] space::ElementMesh plain_mesh(int axis, std::array<double, 2> cuts, Index nodes) const;
  void cover_features(int axis);

  const Box* box_;
  std::vector<space::ElementMesh> meshes_;
  std::vector<double> centres_;
};

}  // namespace ketgrid::detail::general
