#pragma once

#include <complex>

#include "linalg/block_solver.hpp"

namespace ketgrid::detail {

/// The `count` eigenpairs of lowest real part of an operator without symmetry, by Davidson's method with thick
/// restarts. The search begins in the span of `start`, and the preconditioner is that of the Hermitian part. The
/// vectors have norm
/// 1. A residual is r†Mr times the square of the condition number, and the error of a value is linear in its root.
Eigenpairs<std::complex<double>> leftmost_eigenpairs(const LinearOperator<std::complex<double>>& general,
                                                     std::vector<std::complex<double>> start, std::ptrdiff_t count,
                                                     const BlockSettings& settings);

}  // namespace ketgrid::detail
