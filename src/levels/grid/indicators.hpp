#pragma once

#include "levels/grid/sector_solver.hpp"
#include "operator/mean_field.hpp"

namespace ketgrid::detail::space {

/// Estimates, from one state alone, of the errors of its energy.
struct Indicators {
  /// For each axis and cell: the energy in the highest modes or the flux through a wall, plus the amount by which a
  /// finer quadrature changes the potential energy.
  AxisArrays cells{};
  AxisArrays truncations{};  ///< The same without the quadrature, which is all that rounding lets one see below ε.
  AxisArrays probes{};
  double rounding = 0;

  [[nodiscard]] double total() const;
};

std::vector<Indicators> measure_indicators(const Setting& setting, const SectorSpace& grid,
                                           const SectorSolver& hamiltonian, const Eigenpairs<double>& pairs);

}  // namespace ketgrid::detail::space
