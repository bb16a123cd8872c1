#pragma once

#include <optional>
#include <vector>

#include "scatter/path/elements.hpp"
#include "scatter/path/transfer.hpp"

namespace ketgrid::detail::waves {

/// The initial value problem of one element. With u′ = G π and π′ = (H − e·W) u at the Gauss nodes, and S for the
/// integral from the lower edge,
///   (1 − S G S (H − e·W)) u = u₀ + S G π₀,
/// where e is the distance from the energy for which H stands. Unknown i + count·c is component c at node i.
/// Instantiated for double, Quad and Complex; only the last may have several components.
template <class Scalar>
class Collocation {
 public:
  using Real = RealOf<Scalar>;

  Collocation(const Path& path, const Cell& cell, int count, const Scalar& energy);

  /// The terms of the transfer matrix in powers of e/radius.
  [[nodiscard]] std::vector<Scalar> series(const Real& radius) const;
  /// u at the nodes, a column for each component, from (u, π) at the lower edge.
  [[nodiscard]] Matrix<Scalar> solution(Vector<Scalar> start) const;
  [[nodiscard]] TransferDoubt doubt(const std::vector<Scalar>& terms, double reach) const;

 private:
  void sample(const Path& path, const Scalar& energy);
  [[nodiscard]] Matrix<Scalar> responses(const Real& radius) const;
  [[nodiscard]] std::optional<Matrix<Scalar>> jump_at_edge() const;

  const WaveEquation& equation_;
  const GaussElement<Real>& element_;
  const Cell& cell_;
  Index count_;
  Index n_;
  Matrix<Scalar> g_;  ///< A column for each component.
  Matrix<Scalar> h_;  ///< A column for each entry.
  Vector<Scalar> w_;
  Matrix<double> potential_noise_;  ///< The mean.
  double stiffness_noise_ = 0;      ///< Relative.
};

}  // namespace ketgrid::detail::waves
