#pragma once

#include "scatter/scaled/contour.hpp"

// What happens toward one infinite end of an axis.

namespace ketgrid::detail::space::scaled {

/// Where the real region ends.
struct Exit {
  const Profile& profile;
  int side = 0;
  Index point = 0;   ///< Of the profile.
  double decay = 0;  ///< That of a wave which is still under the barrier there.
  double steepest_angle = 0;

  [[nodiscard]] double position() const { return profile.points[point]; }
};

/// Beyond every kink, well and bump: where the wave has left the potential, or has died in it.
Exit find_exit(const Setting& setting, const Profile& profile, int side, const Demand& demand, double spacing);

/// How many cells a unit of length needs between each of the rising positions and the next.
struct CellDensity {
  std::vector<double> positions{};
  std::vector<double> cells{};
};

/// The density for a wave e^{−κx} that has decayed by e^{−decay}.
double cells_for_wave(double kappa, double decay);
/// That for a potential which changes over this length.
double cells_for_potential(double length);

/// Along the ray beyond the exit, by distance, until the waves have died. Unset if the potential has no values there or
/// grows faster than on the real axis, as it does near a singularity.
std::optional<CellDensity> follow_ray(const Setting& setting, const Sector& sector, const Exit& exit,
                                      const Demand& demand, double spacing, double angle);

}  // namespace ketgrid::detail::space::scaled
