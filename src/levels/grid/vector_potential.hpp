#pragma once

#include <vector>

#include "basis/axis_grid.hpp"
#include "formula/interval.hpp"
#include "survey/setting.hpp"

// A state at rest in a vector potential is a wave of the wavenumber A. A grid that is too coarse for that wave pushes
// its level up without a sign in any other.

namespace ketgrid::detail::space {

/// The vector potential at points within reach of the grids where a level below an energy can live.
class AllowedField {
 public:
  AllowedField(const Setting& setting, const Grids& grids, double energy);

  /// The least and the largest A along an axis. Empty if there is no such point.
  [[nodiscard]] Interval range(int axis) const;
  /// What the grid of an axis must resolve for those waves.
  [[nodiscard]] std::vector<Anchor> anchors(int axis) const;
  /// The largest c·A², in units of the kinetic energy.
  [[nodiscard]] double strength() const;

 private:
  const Setting& setting_;
  std::vector<Point> points_;
  std::vector<std::vector<double>> components_;
  std::vector<std::vector<double>> drift_;
};

}  // namespace ketgrid::detail::space
