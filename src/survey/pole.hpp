#pragma once

#include "survey/critical_point.hpp"

// What a pole of the potential does to the states. Each function takes its lengths from the widths of a critical point.

namespace ketgrid::detail::space {

/// Throws IllPosedError if a pole at the critical point, or a line or plane of poles through it, leaves no lowest
/// level.
void refuse_collapse(const Model& model, const CriticalPoint& critical, const SurveyControl& control);

/// About a point of a plane or a line in space, a pole c·g/s² or a flux makes states go like s^ν, with ν² = g plus the
/// square of the least `wavenumber` about the z axis. This is the least such ν above 0, or infinity.
double least_pole_exponent(const Region& region, const Field& field, std::span<const CriticalPoint> critical_points,
                           double wavenumber);

/// V falls toward the critical point from some direction.
bool is_attractive(const Region& region, const Field& field, const CriticalPoint& critical);

/// V rises like 1/s or faster toward the whole plane that crosses `axis` at the critical point, so that states vanish
/// on it.
bool is_impenetrable(const Region& region, const Field& field, const CriticalPoint& critical, int axis);

/// The formula cancels at a pole, so that near the critical point its values in double are noise.
bool loses_digits(const Region& region, const Field& field, const CriticalPoint& critical);

/// The place of the pole beside such a critical point, to the rounding of the coordinates; its own place if there is
/// none.
Point locate_pole(const Region& region, const Field& field, const CriticalPoint& critical);

/// `potential` as a survey should see it. Where it falls to −∞ on a whole wall, as −1/x does, every point of the wall
/// would pass for a well. So within the width of the lowest state it is replaced by a smooth well as deep.
/// Throws IllPosedError if such a pole leaves no lowest level.
Formula softened_at_walls(const Model& model, const Formula& potential, const SurveyControl& control);

}  // namespace ketgrid::detail::space
