#pragma once

#include <vector>

#include "formula/features.hpp"
#include "solve/control.hpp"
#include "solve/space/survey/spot.hpp"

namespace ketgrid::detail::space {

/// What is known of a potential before any grid is laid.
struct Survey {
  std::vector<Spot> spots{};                     ///< Never empty; the hollow ones first, by increasing energy.
  std::vector<std::vector<Anchor>> edges{};      ///< For each axis, the kinks, jumps and poles that cross it.
  std::vector<std::vector<Feature>> features{};  ///< For each axis.

  [[nodiscard]] const Spot& home() const { return spots.front(); }
  /// The distance along `axis` from the home to the far side of the farthest spot that can hold a level below `energy`.
  [[nodiscard]] double extent(int axis, double energy) const;
  [[nodiscard]] bool rough() const;
};

/// Finds wells and poles by descent from the formula's features, from points at every scale, and from the minima of a
/// scan. Throws InputError if V is nowhere finite, and IllPosedError at a pole that no level withstands.
Survey survey_potential(const Model& model, const Control& control);

}  // namespace ketgrid::detail::space
