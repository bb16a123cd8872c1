#pragma once

#include <array>

#include "ketgrid/angular.hpp"

namespace ketgrid::detail {

/// The θ part of a scheme for L². Arrays hold the matrix for even m, then that for odd m.
template <class Real>
struct Meridian {
  /// Takes the scheme's own nodes if `nodes` agrees with them to rounding.
  Meridian(SphereScheme scheme, Vector<Real> nodes, Warnings* warnings);
  Meridian(SphereScheme scheme, Index n);

  SphereScheme scheme;
  Vector<Real> theta;
  Vector<Real> sine;
  std::array<Matrix<Real>, 2> derivative;  ///< ∂θ
  std::array<Matrix<Real>, 2> kinetic;     ///< −∂θ² − cot θ ∂θ

  /// The rest is empty unless the nodes have a symmetric form.
  Vector<Real> similarity;                ///< The diagonal of S.
  std::array<Matrix<Real>, 2> symmetric;  ///< S⁻¹·kinetic·S
  Matrix<Real> factor;                    ///< D̃, with D̃ᵀD̃ = symmetric; `trigonometric` only.

  [[nodiscard]] bool has_symmetric_form() const { return similarity.size() > 0; }
  /// parts[m mod 2] + m²/sin²θ
  [[nodiscard]] Matrix<Real> block(const std::array<Matrix<Real>, 2>& parts, int m) const;
  /// Takes the factor of e^{imφ} from the nodes to `points`. It depends only on `interpolation_class(m)`.
  [[nodiscard]] Matrix<Real> interpolation(int m, const Vector<Real>& points) const;

 private:
  void build_operators(Warnings* warnings);
  void take_own_nodes(Index n);
};

/// 0 for m = 0, 1 for odd m and 2 for other even m: the power of sin θ that is factored out.
inline int interpolation_class(int m) { return m == 0 ? 0 : 2 - std::abs(m) % 2; }

}  // namespace ketgrid::detail
