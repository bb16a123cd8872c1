#include "core/factorisations.hpp"

#include <vector>

#include "core/fortran.hpp"
#include "ketgrid/errors.hpp"

extern "C" {
void KETGRID_BLAS(dposv_)(const char*, const int*, const int*, double*, const int*, double*, const int*, int*);
void KETGRID_BLAS(dgesdd_)(const char*, const int*, const int*, double*, const int*, double*, double*, const int*,
                           double*, const int*, double*, const int*, int*, int*);
void KETGRID_BLAS(dgeev_)(const char*, const char*, const int*, double*, const int*, double*, double*, double*,
                          const int*, double*, const int*, double*, const int*, int*);
}

namespace ketgrid::detail {

bool solve_positive_definite(std::ptrdiff_t n, double* matrix, double* rhs) {
  const int order = static_cast<int>(n), one = 1;
  int info = 0;
  KETGRID_BLAS(dposv_)("L", &order, &one, matrix, &order, rhs, &order, &info);
  return info == 0;
}

void right_singular_pairs(std::ptrdiff_t rows, std::ptrdiff_t n, double* matrix, double* values, double* vectors) {
  const int height = static_cast<int>(rows), width = static_cast<int>(n), one = 1;
  std::vector<double> work(rows * n + 6 * n * n + 80 * n + rows);
  std::vector<int> indices(8 * n);
  const int work_size = static_cast<int>(work.size());
  int info = 0;
  KETGRID_BLAS(dgesdd_)
  ("O", &height, &width, matrix, &height, values, nullptr, &one, vectors, &width, work.data(), &work_size,
   indices.data(), &info);
  if (info != 0) throw Error("the singular value decomposition did not converge");
}

void real_eigenpairs(std::ptrdiff_t n, double* matrix, double* real_parts, double* imaginary_parts, double* vectors) {
  const int order = static_cast<int>(n), one = 1, work_size = 130 * order;
  std::vector<double> work(work_size);
  int info = 0;
  KETGRID_BLAS(dgeev_)
  ("N", "V", &order, matrix, &order, real_parts, imaginary_parts, nullptr, &one, vectors, &order, work.data(),
   &work_size, &info);
  if (info != 0) throw Error("the eigenvalue iteration did not converge");
}

}  // namespace ketgrid::detail
