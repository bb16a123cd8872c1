#pragma once

#include <optional>
#include <vector>

#include "formula/features.hpp"
#include "solve/control.hpp"
#include "solve/space/survey/branches.hpp"

namespace ketgrid::detail::space {

/// What is known of a potential before any grid is laid.
struct Survey {
  std::vector<Spot> spots{};                     ///< Never empty; the lowest well is first.
  std::vector<std::vector<Anchor>> edges{};      ///< For each axis, the kinks, jumps and poles that cross it.
  std::vector<std::vector<Feature>> features{};  ///< For each axis.
  BranchSamples branches{};
  std::vector<Crossing> crossings{};

  [[nodiscard]] const Spot& home() const { return spots.front(); }
  /// The distance along `axis` from the home to the far side of the farthest spot that can hold a level below `energy`.
  [[nodiscard]] double extent(int axis, double energy) const;
  [[nodiscard]] bool rough() const;
};

/// Finds wells and poles by descent from the formula's features, from points at every scale, and from the minima of a
/// scan. Throws InputError if V is nowhere finite, and IllPosedError at a pole that no level withstands.
Survey survey_potential(const Model& model, const Control& control);

/// The well to which a descent from `start` leads, unless the survey has it. Throws IllPosedError if V falls for ever.
std::optional<Spot> new_well_near(const Model& model, const Survey& survey, const Point& start, const Point& steps,
                                  const Control& control);

}  // namespace ketgrid::detail::space
