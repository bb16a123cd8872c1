#include "core/indefinite.hpp"

#include <complex>
#include <utility>

#include "core/fortran.hpp"
#include "core/scalar.hpp"

namespace ketgrid::detail {

extern "C" {
void KETGRID_BLAS(dsytrf_rk_)(const char*, const int*, double*, const int*, double*, int*, double*, const int*, int*,
                              std::size_t);
void KETGRID_BLAS(zhetrf_rk_)(const char*, const int*, Complex*, const int*, Complex*, int*, Complex*, const int*, int*,
                              std::size_t);
void KETGRID_BLAS(dsytrs_3_)(const char*, const int*, const int*, const double*, const int*, const double*, const int*,
                             double*, const int*, int*, std::size_t);
void KETGRID_BLAS(zhetrs_3_)(const char*, const int*, const int*, const Complex*, const int*, const Complex*,
                             const int*, Complex*, const int*, int*, std::size_t);
}

template <class Scalar>
IndefiniteFactors<Scalar>::IndefiniteFactors(Matrix<Scalar> matrix)
    : factors_(std::move(matrix)), subdiagonal_(factors_.rows()), pivots_(factors_.rows()) {
  constexpr int panel = 64;  // Columns that LAPACK eliminates at a time.
  constexpr double tiny_pivot = 1e-100;
  const auto n = static_cast<int>(factors_.rows());
  const int work_size = n > panel ? n * panel : 1;
  std::vector<Scalar> work(work_size);
  int info = 0;
  if constexpr (std::is_same_v<Scalar, double>) {
    KETGRID_BLAS(dsytrf_rk_)
    ("L", &n, factors_.data(), &n, subdiagonal_.data(), pivots_.data(), work.data(), &work_size, &info, 1);
  } else {
    KETGRID_BLAS(zhetrf_rk_)
    ("L", &n, factors_.data(), &n, subdiagonal_.data(), pivots_.data(), work.data(), &work_size, &info, 1);
  }
  for (int k = 0; k < n; ++k) {
    if (pivots_[k] > 0 && factors_(k, k) == 0.0) factors_(k, k) = tiny_pivot;
    // A pivot of two rows is taken only where it has an eigenvalue of either sign.
    if (pivots_[k] < 0 || std::real(factors_(k, k)) < 0) ++negatives_;
    if (pivots_[k] < 0) ++k;
  }
}

template <class Scalar>
void IndefiniteFactors<Scalar>::solve(Scalar* right_sides, Index count, Index stride) const {
  const auto n = static_cast<int>(factors_.rows()), columns = static_cast<int>(count),
             leading = static_cast<int>(stride);
  int info = 0;
  if constexpr (std::is_same_v<Scalar, double>) {
    KETGRID_BLAS(dsytrs_3_)
    ("L", &n, &columns, factors_.data(), &n, subdiagonal_.data(), pivots_.data(), right_sides, &leading, &info, 1);
  } else {
    KETGRID_BLAS(zhetrs_3_)
    ("L", &n, &columns, factors_.data(), &n, subdiagonal_.data(), pivots_.data(), right_sides, &leading, &info, 1);
  }
}

template class IndefiniteFactors<double>;
template class IndefiniteFactors<Complex>;

}  // namespace ketgrid::detail
