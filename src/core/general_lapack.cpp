#include "core/general_lapack.hpp"

#include <cstddef>
#include <utility>

#include "core/fortran.hpp"
#include "ketgrid/errors.hpp"

// The trailing sizes are the lengths of the character arguments, which Fortran passes unseen.
extern "C" {
void KETGRID_BLAS(zgetrf_)(const int*, const int*, std::complex<double>*, const int*, int*, int*);
void KETGRID_BLAS(zgetrs_)(const char*, const int*, const int*, const std::complex<double>*, const int*, const int*,
                           std::complex<double>*, const int*, int*, std::size_t);
void KETGRID_BLAS(zgbtrf_)(const int*, const int*, const int*, const int*, std::complex<double>*, const int*, int*,
                           int*);
void KETGRID_BLAS(zgbtrs_)(const char*, const int*, const int*, const int*, const int*, const std::complex<double>*,
                           const int*, const int*, std::complex<double>*, const int*, int*, std::size_t);
void KETGRID_BLAS(zgeev_)(const char*, const char*, const int*, std::complex<double>*, const int*,
                          std::complex<double>*, std::complex<double>*, const int*, std::complex<double>*, const int*,
                          std::complex<double>*, const int*, double*, int*, std::size_t, std::size_t);
void KETGRID_BLAS(zgees_)(const char*, const char*, const void*, const int*, std::complex<double>*, const int*, int*,
                          std::complex<double>*, std::complex<double>*, const int*, std::complex<double>*, const int*,
                          double*, int*, int*, std::size_t, std::size_t);
}

namespace ketgrid::detail {
namespace {

constexpr double tiny_pivot = 1e-30;

int qr_workspace(int n) { return 66 * n + 4200; }

void require_finite_entries(const ComplexMatrix& matrix) {
  if (!matrix.allFinite()) throw InputError("the discretised equation overflows double precision");
}

void require_qr_success(int info) {
  if (info != 0) throw Error("the QR iteration for eigenvalues did not converge");
}

}  // namespace

ComplexMatrix times(const ComplexMatrix& a, const ComplexMatrix& b, Transpose op) {
  ComplexMatrix product(op == Transpose::no ? a.rows() : a.cols(), b.cols());
  gemm(op, Transpose::no, product.rows(), b.cols(), b.rows(), 1.0, a.data(), a.rows(), b.data(), b.rows(), 0.0,
       product.data(), product.rows());
  return product;
}

ComplexLu::ComplexLu(ComplexMatrix dense) : factors_(std::move(dense)), pivots_(factors_.cols()) {
  const auto n = static_cast<int>(factors_.cols());
  int info = 0;
  KETGRID_BLAS(zgetrf_)(&n, &n, factors_.data(), &n, pivots_.data(), &info);
  singular_ = info > 0;
  for (int j = 0; j < n; ++j) {
    if (factors_(j, j) == 0.0) factors_(j, j) = tiny_pivot;
  }
}

ComplexLu::ComplexLu(ComplexMatrix band, int lower, int upper)
    : factors_(std::move(band)), pivots_(factors_.cols()), lower_(lower), upper_(upper) {
  const auto n = static_cast<int>(factors_.cols());
  const auto stride = static_cast<int>(factors_.rows());
  int info = 0;
  KETGRID_BLAS(zgbtrf_)(&n, &n, &lower, &upper, factors_.data(), &stride, pivots_.data(), &info);
  singular_ = info > 0;
  for (int j = 0; j < n; ++j) {
    if (factors_(lower + upper, j) == 0.0) factors_(lower + upper, j) = tiny_pivot;
  }
}

ComplexMatrix ComplexLu::solve(ComplexMatrix right_sides, Transpose op) const {
  const auto n = static_cast<int>(factors_.cols());
  const auto stride = static_cast<int>(factors_.rows());
  const auto count = static_cast<int>(right_sides.cols());
  const auto mode = static_cast<char>(op);
  auto* sides = right_sides.data();
  int info = 0;
  if (lower_ < 0) {
    KETGRID_BLAS(zgetrs_)(&mode, &n, &count, factors_.data(), &n, pivots_.data(), sides, &n, &info, 1);
  } else {
    KETGRID_BLAS(zgbtrs_)
    (&mode, &n, &lower_, &upper_, &count, factors_.data(), &stride, pivots_.data(), sides, &n, &info, 1);
  }
  return right_sides;
}

GeneralEigen general_eigen(ComplexMatrix matrix, bool with_vectors) {
  require_finite_entries(matrix);
  const auto n = static_cast<int>(matrix.rows());
  const int side = with_vectors ? n : 1;
  GeneralEigen eigen{ComplexVector(n), ComplexMatrix(side, side), ComplexMatrix(side, side)};
  const int room = qr_workspace(n);
  ComplexVector work(room);
  std::vector<double> real_work(2 * matrix.rows());
  const char* job = with_vectors ? "V" : "N";
  int info = 0;
  KETGRID_BLAS(zgeev_)
  (job, job, &n, matrix.data(), &n, eigen.values.data(), eigen.left.data(), &side, eigen.right.data(), &side,
   work.data(), &room, real_work.data(), &info, 1, 1);
  require_qr_success(info);
  return eigen;
}

Schur schur(ComplexMatrix matrix) {
  require_finite_entries(matrix);
  const auto n = static_cast<int>(matrix.rows());
  Schur form{ComplexMatrix(n, n), std::move(matrix)};
  const int room = qr_workspace(n);
  ComplexVector values(n);
  ComplexVector work(room);
  std::vector<double> real_work(n);
  int sorted = 0;
  int info = 0;
  KETGRID_BLAS(zgees_)
  ("V", "N", nullptr, &n, form.triangular.data(), &n, &sorted, values.data(), form.unitary.data(), &n, work.data(),
   &room, real_work.data(), nullptr, &info, 1, 1);
  require_qr_success(info);
  return form;
}

}  // namespace ketgrid::detail
