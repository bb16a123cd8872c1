#pragma once

#include "ketgrid/nodes.hpp"

namespace ketgrid::detail::space {

/// Where the measure vanishes a cell has no node, so that nothing is divided by zero.
enum class CellRule { lobatto, without_lower_end, without_upper_end };

/// A cell on [−1, 1].
struct ReferenceCell {
  Quadrature<double> rule;
  Matrix<double> derivative;
  Quadrature<double> check;
  Matrix<double> to_check;
  Matrix<double> top_modes;  ///< The last two Legendre coefficients, each times the norm of its function's slope.
};

/// Built once in a process.
const ReferenceCell& reference_cell(CellRule kind, int degree);

}  // namespace ketgrid::detail::space
