#pragma once

#include <optional>
#include <vector>

#include "survey/survey.hpp"

namespace ketgrid::detail::space {

/// A way out along the floor of a valley, which crosses the slices of `axis`.
struct Valley {
  int axis = 0;
  Point point{};                     ///< On the floor, far from the wells.
  std::optional<Point> direction{};  ///< A unit vector; unset along the axis itself.
};

/// The least energy with which a particle moves along a valley.
struct Channel {
  /// In units of the kinetic energy: a level across that is higher shows a valley that narrows without end.
  static constexpr double confining_level = 1e3;

  double bottom = infinity;  ///< Infinite if it cannot be worked out.
  double error = 0;
  bool certain = true;  ///< Otherwise `bottom` is only a lower bound.
  std::optional<Point> direction{};
};

/// The lowest level of a slice, which is `certain` if its completeness was checked. Unset if there is none, or it
/// cannot be found: a slice may pass through a pole that is too strong for its fewer dimensions.
std::optional<Channel> slice_level(const Model& slice, const SurveyControl& control);

/// The problem of the lowest level on the slice through `point` at right angles to the axis `along`.
Model section_across(const Model& model, int along, const Point& point);

/// The valley that leads from `from` through `to`.
Valley valley_through(const Model& model, int axis, const Point& from, const Point& to);

/// In polar coordinates, the height of the lowest channel above the floor, from the rings through two far points of
/// that floor. It is infinite unless the valley runs outward and either keeps its section or narrows without end.
Channel channel_on_rings(const Model& model, const CriticalPoint& main_well, const Point& from, const Point& to,
                         const SurveyControl& control);

/// The channel of the valley, then those of any others that cross its far section and may lie lower.
std::vector<Channel> channels_near(const Model& model, const CriticalPoint& main_well, const Valley& valley,
                                   const SurveyControl& control);

}  // namespace ketgrid::detail::space
