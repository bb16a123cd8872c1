#pragma once

#include <array>
#include <optional>

#include "survey/survey.hpp"

namespace ketgrid::detail::space {

/// What the potential does at infinity.
struct FarField {
  /// Where the continuum begins: the least energy with which a particle can leave, in a valley or in the open.
  double threshold = infinity;
  double floor = infinity;                            ///< The lowest limit of V itself.
  double uncertainty = 0;                             ///< Of the threshold.
  bool certain = true;                                ///< Otherwise the continuum may begin higher.
  std::array<std::array<bool, 2>, most_axes> open{};  ///< V stays bounded on some way out through that end.
  bool endless = false;                               ///< Infinitely many levels lie below the threshold.
  bool has_aligned_valley = false;                    ///< Some open valley runs along an axis.
  std::optional<Point> valley{};                      ///< The direction of an open valley that follows no axis.

  std::string_view doubt = "open valleys bend or cross";  ///< Why it is not certain.
  double cyclotron_energy = 0;  ///< The lowest Landau level of a uniform field that a lower model leaves out.

  /// A point on the floor of a valley that leads to infinity is no well.
  [[nodiscard]] bool is_on_floor(const CriticalPoint& critical) const {
    constexpr double margin = 0.01;  // In units of its kinetic energy.
    return abs(critical.value - floor) < margin * critical.kinetic_scale;
  }
};

/// Follows the lowest point of ever more distant slices across each infinite axis. Throws IllPosedError if V falls
/// without bound.
FarField examine_far_field(const Model& model, const Survey& survey, const SurveyControl& control);

/// The least energy of the motion about the magnetic field, for the model's m if it has one.
double landau_energy(const Model& model);

/// V plus what the motion about the axis costs at least.
Formula least_energy(const Model& model);

/// The lower of the limits at the infinite ends of a potential in variable 0; +∞ if there is no such end.
double limit_at_infinity(const Formula& potential, const ModelAxis& axis);

}  // namespace ketgrid::detail::space
