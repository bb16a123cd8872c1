#include "levels/grid/weak_pole.hpp"

#include <algorithm>

namespace ketgrid::detail::space {
namespace {

/// Below the first ν the indicators miss most of the error, and below the second no grading helps.
constexpr double weak_exponent = 0.45, least_resolved_exponent = 0.05;

/// The pole is the origin or the axis, so that the first cell of the radius closes in on it.
bool has_cell_at_pole(const Region& region) { return region.radial(0) && region.azimuth() == 1; }

}  // namespace

bool has_unresolved_pole(const Setting& setting) { return setting.pole_exponent < least_resolved_exponent; }

double weak_pole_calibration(const Setting& setting) {
  constexpr double shortfall = 4;  // Times 1/ν.
  const bool weak = setting.pole_exponent < weak_exponent && !has_unresolved_pole(setting);
  return weak && !has_cell_at_pole(setting.region) ? shortfall / setting.pole_exponent : 0;
}

/// Such a state lies higher by 2πcν·|ψ(pole)|² than one with ν = 0. That is 2ν times the kinetic energy in a harmonic
/// well, and 4ν times in a Coulomb one. The share s^2ν of it lies within the nearest node.
void charge_weak_pole(const Setting& setting, const Space& grid, double kinetic_energy, Indicators& indicators) {
  constexpr double factor = 6;
  // Only the sector whose m is nearest to the flux has the least exponent.
  constexpr double nearest_wavenumber = 0.5;
  const double exponent = setting.pole_exponent;
  if (exponent >= weak_exponent) return;
  if (setting.axial && abs(grid.twist(setting.region.azimuth())) > nearest_wavenumber) return;
  const double whole = factor * exponent * abs(kinetic_energy);
  if (has_unresolved_pole(setting)) {
    indicators.rounding += whole;
  } else if (has_cell_at_pole(setting.region)) {
    const double nearest = std::min(grid.basis(0).nodes[0] / setting.survey.main_well().width(0), 1.0);
    for (auto* errors : {&indicators.cells, &indicators.truncations})
      (*errors)[0][0] += whole * pow(nearest, 2 * exponent);
  }
}

}  // namespace ketgrid::detail::space
