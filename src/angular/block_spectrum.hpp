#pragma once

#include "angular/meridian.hpp"

namespace ketgrid::detail {

/// The eigenpairs of L² for one m ≥ 0; entry k stands for l = m + k. Vectors are values at the nodes, of any norm.
template <class Real>
Eigenbasis<std::complex<Real>, Real> solve_block(const Meridian<Real>& meridian, int m);

}  // namespace ketgrid::detail
