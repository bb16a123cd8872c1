#include "core/blas.hpp"

#include <algorithm>
#include <array>
#include <mutex>

#include "core/fortran.hpp"
#include "core/small_gemm.hpp"

extern "C" {
void KETGRID_BLAS(dgemm_)(const char*, const char*, const int*, const int*, const int*, const double*, const double*,
                          const int*, const double*, const int*, const double*, double*, const int*);
void KETGRID_BLAS(zgemm_)(const char*, const char*, const int*, const int*, const int*, const std::complex<double>*,
                          const std::complex<double>*, const int*, const std::complex<double>*, const int*,
                          const std::complex<double>*, std::complex<double>*, const int*);
int KETGRID_BLAS(openblas_get_num_threads)();
void KETGRID_BLAS(openblas_set_num_threads)(int);
}

namespace ketgrid::detail {
namespace {

template <class Routine, class Scalar>
void call_gemm(Routine routine, Transpose op_a, Transpose op_b, std::array<std::ptrdiff_t, 3> sizes, Scalar alpha,
               const Scalar* a, std::ptrdiff_t lda, const Scalar* b, std::ptrdiff_t ldb, Scalar beta, Scalar* c,
               std::ptrdiff_t ldc) {
  const auto stride = [](std::ptrdiff_t value) { return static_cast<int>(std::max<std::ptrdiff_t>(value, 1)); };
  const std::array ops{static_cast<char>(op_a), static_cast<char>(op_b)};
  const std::array mnk{static_cast<int>(sizes[0]), static_cast<int>(sizes[1]), static_cast<int>(sizes[2])};
  const std::array strides{stride(lda), stride(ldb), stride(ldc)};
  routine(&ops[0], &ops[1], &mnk[0], &mnk[1], &mnk[2], &alpha, a, &strides[0], b, &strides[1], &beta, c, &strides[2]);
}

std::mutex serial_mutex;
int serial_holders = 0;
int threads_before_serial = 1;

}  // namespace

void gemm(Transpose op_a, Transpose op_b, std::ptrdiff_t m, std::ptrdiff_t n, std::ptrdiff_t k, double alpha,
          const double* a, std::ptrdiff_t lda, const double* b, std::ptrdiff_t ldb, double beta, double* c,
          std::ptrdiff_t ldc) {
  // Up to this size in two dimensions, the smallest of the three matrices stays in the cache.
  constexpr std::ptrdiff_t small = 96;
  if (alpha == 1 && (beta == 0 || beta == 1) && has_small_gemm()) {
    const bool plain_b = op_b == Transpose::no;
    if (op_a == Transpose::no && k <= small && std::min(m, n) <= small) {
      return small_gemm(m, n, k, a, lda, b, plain_b ? 1 : ldb, plain_b ? ldb : 1, c, ldc, beta == 1);
    }
    if (op_a != Transpose::no && plain_b && std::max(m, n) <= small) {
      return small_transposed_gemm(m, n, k, a, lda, b, ldb, c, ldc, beta == 1);
    }
  }
  call_gemm(KETGRID_BLAS(dgemm_), op_a, op_b, {m, n, k}, alpha, a, lda, b, ldb, beta, c, ldc);
}

void gemm(Transpose op_a, Transpose op_b, std::ptrdiff_t m, std::ptrdiff_t n, std::ptrdiff_t k,
          std::complex<double> alpha, const std::complex<double>* a, std::ptrdiff_t lda, const std::complex<double>* b,
          std::ptrdiff_t ldb, std::complex<double> beta, std::complex<double>* c, std::ptrdiff_t ldc) {
  call_gemm(KETGRID_BLAS(zgemm_), op_a, op_b, {m, n, k}, alpha, a, lda, b, ldb, beta, c, ldc);
}

SerialBlas::SerialBlas() {
  const std::lock_guard lock(serial_mutex);
  if (serial_holders++ > 0) return;
  threads_before_serial = KETGRID_BLAS(openblas_get_num_threads)();
  KETGRID_BLAS(openblas_set_num_threads)(1);
}

SerialBlas::~SerialBlas() {
  const std::lock_guard lock(serial_mutex);
  if (--serial_holders == 0) KETGRID_BLAS(openblas_set_num_threads)(threads_before_serial);
}

}  // namespace ketgrid::detail
