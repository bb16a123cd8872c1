#pragma once

#include <compare>
#include <map>
#include <string>

#include "survey/far_field.hpp"
#include "survey/survey_control.hpp"
#include "survey/symmetry.hpp"

namespace ketgrid::detail::space {

/// What all sectors and resolutions of a problem share. Energies in a sector are measured from `offset`.
struct Setting {
  const Model& model;
  SurveyControl control;
  Region region;
  Field potential;  ///< With the diamagnetic term.
  Survey survey;
  FarField far;
  bool axial = false;  ///< V does not depend on φ, so that m is good.
  double offset = 0;
  double kinetic_scale = 0;  ///< The scale of the kinetic energy.
  double noise = 0;          ///< The rounding error of V near the lowest well.
  Point twists{};            ///< On a periodic axis the grid holds u, and ψ = e^{i·twist·x} u.
  double zeeman = 0;         ///< cB, the factor of L_z.
  int parts = 1;  ///< 2 where states are complex: their real and imaginary parts then alternate in a vector of doubles.
  double wave_spacing = 0;  ///< Of the wavenumbers along φ.
  double turns = 0;         ///< The Bloch phase of φ over 2π.

  /// Along φ, in the sector m.
  [[nodiscard]] double wavenumber(int m) const { return (m + turns) * wave_spacing; }
  /// A particle can leave along the axis. A magnetic field holds each m at a finite radius.
  [[nodiscard]] bool lets_out(int axis) const;
};

/// A symmetry class.
struct SectorKey {
  std::array<int, most_axes> parity{};  ///< 0 along an axis without a mirror.
  int m = 0;

  auto operator<=>(const SectorKey&) const = default;
};

/// Throws InputError if the model asks for an m that is not good, or for all of infinitely many levels, and
/// IllPosedError if the survey shows that there is no bound state.
Setting make_setting(const Model& model, const SurveyControl& control, const Survey& survey,
                     const Symmetries& symmetries, const FarField& far);

std::map<std::string, double> sector_labels(const Setting& setting, const SectorKey& key);

}  // namespace ketgrid::detail::space
