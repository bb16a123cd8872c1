#pragma once

#include <optional>
#include <vector>

#include "problem/components.hpp"
#include "survey/lower_model.hpp"

// Several components are surveyed through one that lies below them. With π = p − A for the mean vector potential, and
// g ≥ c, the operator is no less than c·(π + v/2c)² + V − v²/4c for the matrices v and V. By Kato's inequality that is
// no less than c·π² plus the lowest eigenvalue of V − v²/4c.

namespace ketgrid::detail::space {

struct LowerChannel {
  /// The problem itself. Where a turn about the z axis is a symmetry, its coefficients are those at φ = 0.
  Model whole;
  std::optional<std::vector<int>> windings{};  ///< The `turning_numbers`.
  Model channel{};                             ///< That one component.
  LowerModel lower{};                          ///< Of `channel`, with the wells and features of all entries.
  FarField far{};                              ///< Of the problem itself.
  std::vector<Formula> drift{};                ///< The largest |v/2c| along each axis; empty if there is no v.
};

/// For a model with Hermitian components in several variables.
LowerChannel lower_channel(const Model& model, const SurveyControl& control);

}  // namespace ketgrid::detail::space
