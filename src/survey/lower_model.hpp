#pragma once

#include "survey/far_field.hpp"

// A Hamiltonian that is more than −c∇² + V is surveyed through one that is no more and lies below it. By the
// diamagnetic inequality (p − A)·g·(p − A) + W is bounded by −c∇² + W if g ≥ c, and the real parts of the levels of H
// are bounded by its Hermitian part. So every well of H is one of that model, and every threshold lies no lower.

namespace ketgrid::detail::space {

/// Whether the model is its own lower model.
bool is_plain(const Model& model);

struct LowerModel {
  Model model{};
  Survey survey{};      ///< With the places where the other coefficients of H change.
  bool proven = false;  ///< Otherwise the bound was only seen to hold near the wells.
};

/// The survey also has the places where the `further` coefficients change.
LowerModel lower_model(const Model& model, const SurveyControl& control, std::span<const Formula> further = {});

/// Raises the threshold to the lowest of the levels across the valleys that run along the Cartesian axes, or leaves it
/// uncertain.
void follow_valleys(const Model& model, const Survey& survey, const SurveyControl& control, FarField& far);

/// The far field of the model itself, where that can be found from that of the lower one. Otherwise it is not certain.
FarField far_field_above(const Model& model, const LowerModel& lower, const SurveyControl& control);

}  // namespace ketgrid::detail::space
