#include "core/tridiagonal_eigenvalues.hpp"

#include "core/fortran.hpp"
#include "ketgrid/errors.hpp"

extern "C" void KETGRID_BLAS(dsterf_)(const int*, double*, double*, int*);

namespace ketgrid::detail {

std::vector<double> tridiagonal_eigenvalues(std::vector<double> diagonal, std::vector<double> subdiagonal) {
  const int n = static_cast<int>(diagonal.size());
  int info = 0;
  KETGRID_BLAS(dsterf_)(&n, diagonal.data(), subdiagonal.data(), &info);
  if (info != 0) throw Error("the tridiagonal eigenvalue iteration did not converge");
  return diagonal;
}

}  // namespace ketgrid::detail
