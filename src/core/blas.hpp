#pragma once

#include <complex>
#include <cstddef>

namespace ketgrid::detail {

enum class Transpose : char { no = 'N', yes = 'T', adjoint = 'C' };

/// C = alpha·op(A)·op(B) + beta·C, column-major; C is m × n and the inner size is k.
void gemm(Transpose op_a, Transpose op_b, std::ptrdiff_t m, std::ptrdiff_t n, std::ptrdiff_t k, double alpha,
          const double* a, std::ptrdiff_t lda, const double* b, std::ptrdiff_t ldb, double beta, double* c,
          std::ptrdiff_t ldc);
void gemm(Transpose op_a, Transpose op_b, std::ptrdiff_t m, std::ptrdiff_t n, std::ptrdiff_t k,
          std::complex<double> alpha, const std::complex<double>* a, std::ptrdiff_t lda, const std::complex<double>* b,
          std::ptrdiff_t ldb, std::complex<double> beta, std::complex<double>* c, std::ptrdiff_t ldc);

/// While any of these lives, BLAS runs each call on the calling thread; the last one restores its setting.
/// Work is shared out by `parallel_for` alone, so that two pools never compete.
class SerialBlas {
 public:
  SerialBlas();
  ~SerialBlas();
  SerialBlas(const SerialBlas&) = delete;
  SerialBlas& operator=(const SerialBlas&) = delete;
};

}  // namespace ketgrid::detail
