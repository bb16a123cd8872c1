#pragma once

#include <array>
#include <vector>

#include "scatter/scaled/setting.hpp"

namespace ketgrid::detail::space::scaled {

/// The potential on lines along one axis that pass through the wells, out to a great distance.
struct Profile {
  /// With the least energy of the motion about the z axis, if `m` is good. Given the profiles of the other axes, it
  /// also has lines out to their rims, which meet a valley that bends away.
  Profile(const Setting& setting, int axis, std::optional<int> m, const std::vector<Profile>& others = {});

  /// The index of the outermost point on that side.
  [[nodiscard]] Index last(int side) const { return side == 0 ? 0 : std::ssize(points) - 1; }
  /// The length over which V can change at x: the width of an anchor, plus the distance from it.
  [[nodiscard]] double length_at(double x) const;
  /// The length of axis that a point stands for.
  [[nodiscard]] double step(Index k) const;
  /// V has a limit on that side, to a small part of `energy`.
  [[nodiscard]] bool levels_off(int side, double energy) const;
  /// The outermost point at which a line that ends below `ceiling` differs from its limit by more than `change`.
  [[nodiscard]] Index last_change(int side, double change, double ceiling) const;
  /// ∫k dx between the rims. It grows by about π from one level to the next.
  [[nodiscard]] double action(double energy) const;

  int axis;
  double kinetic = 0;  ///< c.
  std::vector<Anchor> anchors{};
  std::vector<double> points{};
  Index centre = 0;  ///< The point beside the main well.
  std::vector<Point> lines{};
  Matrix<double> values{};      ///< Line × point.
  Vector<double> central{};     ///< The lowest over the lines near the wells.
  Vector<double> lowest{};      ///< Over the lines.
  std::array<Index, 2> rims{};  ///< The top of the barrier on each side, or else where the well ends.

 private:
  [[nodiscard]] Index find_rim(int side, const CriticalPoint& well) const;
};

/// The profiles of all axes with elements.
class Landscape {
 public:
  Landscape(const Setting& setting, std::optional<int> m);

  [[nodiscard]] const std::vector<Profile>& profiles() const { return profiles_; }
  /// The largest of any axis.
  [[nodiscard]] double action(double energy) const;
  /// Its inverse, but no less than `floor`.
  [[nodiscard]] double energy_at(double action, double floor) const;
  /// About the distance between levels of one axis at this energy.
  [[nodiscard]] double spacing(double energy) const;
  /// The height of the lowest barrier.
  [[nodiscard]] double rim_height() const;
  /// The height of the highest barrier that has a well behind it and another barrier before it; −∞ if there is none.
  [[nodiscard]] double inner_barrier(std::span<const ModelAxis> axes) const;
  /// Some place within the rim of the radius lies below this energy.
  [[nodiscard]] bool traps(double energy) const { return profiles_.front().action(energy) > 0; }

 private:
  std::vector<Profile> profiles_;
  double scale_;
};

}  // namespace ketgrid::detail::space::scaled
