#pragma once

#include <optional>
#include <string>
#include <vector>

#include "problem/model.hpp"

// The operators that a formula may name, in the coordinates of a geometry.

namespace ketgrid::detail {

/// −i Σ ξ_a ∂_a, by its components ξ_a.
using VectorField = std::vector<Formula>;

/// left†·weight·right.
struct Pairing {
  VectorField left{};
  Formula weight = Formula::constant(1);
  VectorField right{};
};

struct Momentum {
  std::string name{};
  /// Set for a single momentum, which is Hermitian as its field has no divergence. Otherwise it is a vector or, as
  /// `kinetic`, a square already, and is known by its square alone.
  std::optional<VectorField> field{};
  std::vector<Pairing> square{};
  Formula angular_square{};  ///< In the radial geometry, what the angles add to the square.
  std::string absence{};     ///< Set if the problem lacks it: the message.
};

/// The coordinates in which the derivatives are taken, where those are not the problem's own.
struct MomentumFrame {
  Geometry geometry = Geometry::cartesian;
  std::vector<Formula> cartesian{};  ///< The problem's Cartesian point.
};

/// By name: px, p_NAME, p, Lx, L, `kinetic` and their like. `kinetic` stands for the second derivatives of that form.
std::vector<Momentum> momenta_of(const Model& model, const Form& kinetic, const std::optional<MomentumFrame>& frame);

/// l(l + d − 2)/r² in the radial geometry, and 0 in any other.
Formula centrifugal_factor(const Model& model);

}  // namespace ketgrid::detail
