#pragma once

#include <memory>
#include <vector>

#include "scatter/scaled/scaled_grid.hpp"

namespace ketgrid::detail::space::scaled {

/// Where a state is not resolved, as energies for a state of norm 1.
struct Defects {
  /// For each axis, an entry for each cell, then one for each wall.
  std::vector<std::vector<double>> axes{};
  std::vector<double> shells{};  ///< Those beyond the basis, in order.
  double in_basis = 0;           ///< The sum over cells and shells.
  double at_walls = 0;
  double outside = 0;  ///< The part of all these that lies off the real axes.
};

/// The Hamiltonian along a contour, in the orthonormal form of Lobatto's quadrature.
class ScaledOperator {
 public:
  /// Throws ResourceError if it is too large, and InputError if the potential has no values on the contour.
  ScaledOperator(const Setting& setting, const Sector& sector, const Contour& contour);

  /// `energy_scale` stands in for the kinetic energy of a shell where that is less.
  [[nodiscard]] Defects defects(const ComplexVector& state, double energy_scale) const;

  /// For a sum of operators along the axes: by how much the continuum of the one along axes[k] begins above its
  /// diagonal entry at a real node. −∞ if that is not known.
  [[nodiscard]] double continuum_above(std::size_t k, Index node) const;

  std::shared_ptr<const ScaledGrid> grid;
  ComplexSparse matrix{};
  bool symmetric = true;  ///< Then left and right eigenvectors are the same.

 private:
  /// The terms with derivatives along one axis, for each line along it. Equal ones are shared.
  using Lines = std::vector<std::shared_ptr<const ComplexSparse>>;

  [[nodiscard]] ComplexMatrix sampled(const Formula& formula, const std::vector<ComplexPoint>& angles,
                                      std::optional<std::size_t> kept_axis = {}) const;
  Lines lines_along(std::size_t k);
  void add_sheets();
  [[nodiscard]] ComplexMatrix block_at(Index node, const Matrix<double>& values, Complex velocity) const;
  void fill(Index entries);
  [[nodiscard]] double angular_momentum_squared(const Mode& mode) const;

  const Setting& setting_;
  std::vector<Lines> lines_{};
  ComplexMatrix potential_{};             ///< Point of the modes × node.
  ComplexVector rotational_constants_{};  ///< The factor of L² or L_z² at each node.
  std::vector<Vector<double>> masses_{};  ///< For each axis, |g| at each node.
};

}  // namespace ketgrid::detail::space::scaled
