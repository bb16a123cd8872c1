#pragma once

#include <complex>
#include <cstddef>

namespace ketgrid::detail {

/// `hermitian_eigenpairs` by whichever method is faster at this size.
void dense_eigenpairs(std::ptrdiff_t n, double* matrix, double* values);
void dense_eigenpairs(std::ptrdiff_t n, std::complex<double>* matrix, double* values);

}  // namespace ketgrid::detail
