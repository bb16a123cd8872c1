#pragma once

#include <vector>

namespace ketgrid::detail {

/// All eigenvalues of a symmetric tridiagonal matrix, in increasing order. O(n²).
std::vector<double> tridiagonal_eigenvalues(std::vector<double> diagonal, std::vector<double> subdiagonal);

}  // namespace ketgrid::detail
