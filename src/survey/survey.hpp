#pragma once

#include <optional>
#include <vector>

#include "formula/features.hpp"
#include "survey/branches.hpp"
#include "survey/survey_control.hpp"

namespace ketgrid::detail::space {

/// What is known of a potential before any grid is laid.
struct Survey {
  std::vector<CriticalPoint> critical_points{};  ///< Never empty; the lowest well is first.
  std::vector<std::vector<Anchor>> edges{};      ///< For each axis, the kinks, jumps and poles that cross it.
  std::vector<std::vector<Feature>> features{};  ///< For each axis.
  BranchSamples branches{};
  std::vector<Crossing> crossings{};

  [[nodiscard]] const CriticalPoint& main_well() const { return critical_points.front(); }
  /// The distance along `axis` from the main well to the far side of the farthest critical point that can hold a level
  /// below `energy`.
  [[nodiscard]] double extent(int axis, double energy) const;
  [[nodiscard]] bool rough() const;
};

/// Finds wells and poles by descent from the formula's features, from points at every scale, and from the minima of a
/// scan. Throws InputError if V is nowhere finite, and IllPosedError at a pole that no level withstands.
Survey survey_potential(const Model& model, const SurveyControl& control);

/// The well to which a descent from `start` leads, unless the survey has it. Throws IllPosedError if V falls for ever.
std::optional<CriticalPoint> new_well_near(const Model& model, const Survey& survey, const Point& start,
                                           const Point& steps, const SurveyControl& control);

}  // namespace ketgrid::detail::space
