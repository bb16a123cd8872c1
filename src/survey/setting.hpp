#pragma once

#include <algorithm>
#include <compare>
#include <map>
#include <memory>
#include <string>
#include <utility>

#include "core/general_lapack.hpp"
#include "survey/far_field.hpp"
#include "survey/survey_control.hpp"
#include "survey/symmetry.hpp"

namespace ketgrid::detail::space {

struct Setting;

/// One of several components.
struct ComponentSetting {
  std::shared_ptr<const Model> model;      ///< With its own masses.
  std::shared_ptr<const Setting> setting;  ///< Of its entry on the diagonal.
  Field lowered;  ///< The potential of its `mixing` vector, less what the couplings can take from it.
  std::array<int, most_axes> signs{};  ///< Its parities are those of the sector times these.
  int winding = 0;                     ///< Its m is that of the sector plus this.
};

/// What all sectors and resolutions of a problem share. Energies in a sector are measured from `offset`.
struct Setting {
  const Model& model;  ///< What was surveyed: the problem itself, or its lower model.
  SurveyControl control;
  Region region;
  Form form;                   ///< The Hermitian part of the operator, without the Zeeman energy of a good m.
  std::optional<Form> loss{};  ///< Γ, if the operator is that part plus iΓ.
  Field potential;             ///< That of `form`, without its deltas.
  std::vector<Field> vector_potential{};  ///< Empty if there is none beyond the model's magnetic field.
  std::optional<int> m{};                 ///< The only one wanted.
  Survey survey;
  FarField far;
  bool axial = false;       ///< V does not depend on φ, so that m is good.
  bool may_have_l = false;  ///< The operator commutes with L², as far as its potential shows.
  double offset = 0;
  double kinetic_scale = 0;  ///< The scale of the kinetic energy.
  double noise = 0;          ///< The rounding error of V near the lowest well.
  Point twists{};            ///< On a periodic axis the grid holds u, and ψ = e^{i·twist·x} u.
  double zeeman = 0;         ///< cB, the factor of L_z.
  int parts = 1;  ///< 2 where states are complex: their real and imaginary parts then alternate in a vector of doubles.
  double wave_spacing = 0;          ///< Of the wavenumbers along φ.
  double turns = 0;                 ///< The Bloch phase of φ over 2π.
  double pole_exponent = infinity;  ///< See `least_pole_exponent`.

  // With several components, all the above is of one that bounds them from below.
  std::vector<ComponentSetting> components{};
  /// Unitary, with a column for each component: eigenvectors of the potential where the widest states live. It joins
  /// only components of the same symmetry.
  ComplexMatrix mixing{};
  OperatorMatrix couplings{};  ///< The entries above the diagonal.
  std::vector<Field> drift{};  ///< How far the wavenumbers of states at rest may lie from the vector potential.
  std::pair<std::string, double> turning_label{"m", 0};  ///< What is good, and what it adds to the m of a sector.
  double splitting = 0;                                  ///< Between the eigenvalues of the potential in the main well.
  bool has_spin = false;

  [[nodiscard]] int component_count() const { return std::max(static_cast<int>(components.size()), 1); }
  [[nodiscard]] const Setting& component(int c) const { return components.empty() ? *this : *components[c].setting; }
  /// Along φ, in the sector m.
  [[nodiscard]] double wavenumber(int m) const { return (m + turns) * wave_spacing; }
  /// The sectors of m and −m have the same matrices.
  [[nodiscard]] bool pairs_m() const {
    return components.empty() && wavenumber(0) == 0 && !form.is_coupled(region.azimuth()) &&
           !(loss && loss->is_coupled(region.azimuth()));
  }
  /// A particle can leave along the axis. A magnetic field holds each m at a finite radius.
  [[nodiscard]] bool lets_out(int axis) const;
};

/// A symmetry class.
struct SectorKey {
  std::array<int, most_axes> parity{};  ///< 0 along an axis without a mirror.
  int m = 0;

  auto operator<=>(const SectorKey&) const = default;
};

/// `surveyed` is `model` or its lower model. `own_potential` has the poles and the rounding of the problem, if
/// `model` is only a bound with more of them. Throws InputError if the model asks for an m that is not good.
Setting make_setting(const Model& model, const Model& surveyed, const SurveyControl& control, const Survey& survey,
                     const Symmetries& symmetries, const FarField& far,
                     const std::optional<Formula>& own_potential = {});

/// Throws IllPosedError if the survey shows that there is no bound state, and InputError if all of infinitely many are
/// asked for.
void require_bound_states(const Setting& setting);

std::map<std::string, double> sector_labels(const Setting& setting, const SectorKey& key);

}  // namespace ketgrid::detail::space
