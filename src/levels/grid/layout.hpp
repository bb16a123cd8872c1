#pragma once

#include "operator/space.hpp"
#include "survey/setting.hpp"
#include "survey/symmetry.hpp"

namespace ketgrid::detail::space {

/// Chooses the grid of each axis, and changes them. Each change returns whether any grid is new.
class Layout {
 public:
  /// First grids for about `count` levels.
  Layout(const Setting& setting, const Symmetries& symmetries, double count);

  [[nodiscard]] const Grids& grids() const { return grids_; }
  void restore(Grids grids) { grids_ = std::move(grids); }
  /// 1 for each axis with a mirror.
  [[nodiscard]] std::array<int, most_axes> mirrored() const;
  [[nodiscard]] double unknowns() const;
  /// In words, for a caller who asks.
  [[nodiscard]] std::string describe_symmetries() const;
  [[nodiscard]] std::string describe_grids() const;

  /// Resolves every well that can hold a level below `energy`, and every kink, pole and bump within the box.
  bool cover(double energy, double fineness);
  /// Resolves the waves that the vector potential makes of such a level.
  bool cover_waves(double energy, double fineness);
  bool refine(const std::vector<AxisEvidence>& evidence);
  /// Moves the walls at open ends toward `search_distance`: a step, or all the way.
  bool widen(bool all_the_way);
  /// How far out a search for weakly bound states goes along an axis.
  [[nodiscard]] double search_distance(int axis) const;
  /// Gives each axis the number of nodes that the user fixed for it.
  void fix_points();

 private:
  [[nodiscard]] AxisGrid::Pointer first_grid(int axis, double count) const;
  [[nodiscard]] bool in_reach(const Point& point) const;
  /// Applies a change to one axis; if its grid cannot follow, to the elements that replace it.
  bool change(int axis, const std::function<AxisGrid::Pointer(const AxisGrid&)>& changed, bool repeat);

  const Setting& setting_;
  std::vector<AxisDomain> domains_;
  Grids grids_;
  int dimensions_;  ///< Of the grid.
};

}  // namespace ketgrid::detail::space
