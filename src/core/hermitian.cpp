#include "core/hermitian.hpp"

#include <algorithm>
#include <complex>
#include <functional>
#include <numeric>
#include <type_traits>
#include <vector>

#include "core/fortran.hpp"
#include "ketgrid/errors.hpp"

extern "C" {
void KETGRID_BLAS(dsyevd_)(const char*, const char*, const int*, double*, const int*, double*, double*, const int*,
                           int*, const int*, int*);
void KETGRID_BLAS(zheevd_)(const char*, const char*, const int*, std::complex<double>*, const int*, double*,
                           std::complex<double>*, const int*, double*, const int*, int*, const int*, int*);
void KETGRID_BLAS(dpotrf_)(const char*, const int*, double*, const int*, int*);
void KETGRID_BLAS(zpotrf_)(const char*, const int*, std::complex<double>*, const int*, int*);
void KETGRID_BLAS(dgesvj_)(const char*, const char*, const char*, const int*, const int*, double*, const int*, double*,
                           const int*, double*, const int*, double*, const int*, int*);
void KETGRID_BLAS(zgesvj_)(const char*, const char*, const char*, const int*, const int*, std::complex<double>*,
                           const int*, double*, const int*, std::complex<double>*, const int*, std::complex<double>*,
                           const int*, double*, const int*, int*);
}

namespace ketgrid::detail {

template <class Scalar>
void hermitian_eigenpairs(std::ptrdiff_t n, Scalar* matrix, double* values, bool with_vectors) {
  if (n == 0) return;
  const auto order = static_cast<int>(n);
  const int work_size = 1 + 6 * order + 2 * order * order;
  const int index_size = 3 + 5 * order;
  std::vector<Scalar> work(work_size);
  std::vector<int> indices(index_size);
  int info = 0;
  if constexpr (std::is_same_v<Scalar, double>) {
    KETGRID_BLAS(dsyevd_)
    (with_vectors ? "V" : "N", "L", &order, matrix, &order, values, work.data(), &work_size, indices.data(),
     &index_size, &info);
  } else {
    std::vector<double> real_work(work_size);
    KETGRID_BLAS(zheevd_)
    (with_vectors ? "V" : "N", "L", &order, matrix, &order, values, work.data(), &work_size, real_work.data(),
     &work_size, indices.data(), &index_size, &info);
  }
  if (info != 0) throw Error("the Hermitian eigensolver met a matrix that is not finite");
}

template <class Scalar>
bool graded_eigenpairs(std::ptrdiff_t n, Scalar* matrix, double* values) {
  if (n == 0) return true;
  const auto order = static_cast<int>(n);
  // With the largest diagonal entries first, Jacobi needs few sweeps (Veselić and Hari).
  std::vector<std::ptrdiff_t> rows(n);
  std::iota(rows.begin(), rows.end(), 0);
  std::ranges::stable_sort(rows, std::greater{}, [&](std::ptrdiff_t i) { return std::real(matrix[i + i * n]); });
  std::vector<Scalar> factor(n * n);
  for (std::ptrdiff_t j = 0; j < n; ++j) {
    for (std::ptrdiff_t i = j; i < n; ++i) {
      Scalar& entry = factor[i + j * n] = matrix[std::max(rows[i], rows[j]) + std::min(rows[i], rows[j]) * n];
      if constexpr (!std::is_same_v<Scalar, double>) entry = rows[i] < rows[j] ? std::conj(entry) : entry;
    }
  }
  int info = 0;
  if constexpr (std::is_same_v<Scalar, double>) {
    KETGRID_BLAS(dpotrf_)("L", &order, factor.data(), &order, &info);
  } else {
    KETGRID_BLAS(zpotrf_)("L", &order, factor.data(), &order, &info);
  }
  if (info != 0) return false;

  // A = L·L†, so the left singular vectors of L are the eigenvectors.
  const int work_size = std::max(6, 2 * order);
  std::vector<double> real_work(work_size);
  if constexpr (std::is_same_v<Scalar, double>) {
    KETGRID_BLAS(dgesvj_)
    ("L", "U", "N", &order, &order, factor.data(), &order, values, &order, matrix, &order, real_work.data(), &work_size,
     &info);
  } else {
    std::vector<Scalar> work(work_size);
    KETGRID_BLAS(zgesvj_)
    ("L", "U", "N", &order, &order, factor.data(), &order, values, &order, matrix, &order, work.data(), &work_size,
     real_work.data(), &work_size, &info);
  }
  if (info < 0) return false;
  const double scale = real_work[0];
  std::transform(values, values + n, values, [scale](double value) { return scale * value * scale * value; });
  std::reverse(values, values + n);
  for (std::ptrdiff_t j = 0; j < n; ++j) {
    for (std::ptrdiff_t i = 0; i < n; ++i) matrix[rows[i] + (n - 1 - j) * n] = factor[i + j * n];
  }
  return true;
}

template void hermitian_eigenpairs(std::ptrdiff_t, double*, double*, bool);
template void hermitian_eigenpairs(std::ptrdiff_t, std::complex<double>*, double*, bool);
template bool graded_eigenpairs(std::ptrdiff_t, double*, double*);
template bool graded_eigenpairs(std::ptrdiff_t, std::complex<double>*, double*);

}  // namespace ketgrid::detail
