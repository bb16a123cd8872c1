#include "scatter/path/small_matrices.hpp"

#include <vector>

#include "core/general_lapack.hpp"
#include "linalg/small_solve.hpp"

namespace ketgrid::detail::waves {
namespace {

/// From this many unknowns on, LAPACK is the quicker for complex numbers.
constexpr Index least_for_lapack = 22;

template <class Scalar>
KETGRID_INLINE void multiply_by_columns(const Matrix<Scalar>& a, const Matrix<Scalar>& b, Matrix<Scalar>& product) {
  using P = Pack<Scalar>;
  const Index packed = a.rows() - a.rows() % P::width;
  for (Index column = 0; column < b.cols(); ++column) {
    for (Index i = 0; i < packed; i += P::width) {
      typename P::Value sum{};
      for (Index j = 0; j < a.cols(); ++j) sum += plain_product(P::at(&a(i, j)), b(j, column));
      P::at(&product(i, column)) = sum;
    }
    for (Index i = packed; i < a.rows(); ++i) {
      product(i, column) = Scalar();
      for (Index j = 0; j < a.cols(); ++j) product(i, column) += a(i, j) * b(j, column);
    }
  }
}

template <class Scalar>
KETGRID_INLINE void eliminate(const Matrix<Scalar>& system, Matrix<Scalar>& sources) {
  const auto n = static_cast<int>(system.rows()), width = n + static_cast<int>(sources.cols());
  Matrix<Scalar> rows = Matrix<Scalar>::Zero(padded(width), n);
  rows.topRows(n) = system.transpose();
  rows.middleRows(n, sources.cols()) = sources.transpose();
  solve_small(n, width, rows.data());
  sources = rows.middleRows(n, sources.cols()).transpose();
}

KETGRID_WIDE void multiply_wide(const Matrix<double>& a, const Matrix<double>& b, Matrix<double>& product) {
  multiply_by_columns(a, b, product);
}
KETGRID_WIDE void multiply_wide(const ComplexMatrix& a, const ComplexMatrix& b, ComplexMatrix& product) {
  multiply_by_columns(a, b, product);
}
KETGRID_WIDE void eliminate_wide(const Matrix<double>& system, Matrix<double>& sources) { eliminate(system, sources); }
KETGRID_WIDE void eliminate_wide(const ComplexMatrix& system, ComplexMatrix& sources) { eliminate(system, sources); }

}  // namespace

template <class Scalar>
void multiply_small(const Matrix<Scalar>& a, const Matrix<Scalar>& b, Matrix<Scalar>& product) {
  if constexpr (std::is_same_v<Scalar, Complex>) {
    if (a.cols() >= least_for_lapack) {
      product = times(a, b);
      return;
    }
  }
  product.resize(a.rows(), b.cols());
  if constexpr (std::is_same_v<RealOf<Scalar>, double>) {
    multiply_wide(a, b, product);
  } else {
    multiply_by_columns(a, b, product);
  }
}

template <class Scalar>
Matrix<Scalar> small_solution(Matrix<Scalar> system, Matrix<Scalar> sources) {
  if constexpr (std::is_same_v<Scalar, Complex>) {
    if (system.rows() >= least_for_lapack) return ComplexLu(std::move(system)).solve(std::move(sources));
  }
  if constexpr (std::is_same_v<RealOf<Scalar>, double>) {
    eliminate_wide(system, sources);
  } else {
    eliminate(system, sources);
  }
  return sources;
}

template void multiply_small(const Matrix<double>&, const Matrix<double>&, Matrix<double>&);
template Matrix<double> small_solution(Matrix<double>, Matrix<double>);
template void multiply_small(const Matrix<Quad>&, const Matrix<Quad>&, Matrix<Quad>&);
template Matrix<Quad> small_solution(Matrix<Quad>, Matrix<Quad>);
template void multiply_small(const Matrix<Complex>&, const Matrix<Complex>&, Matrix<Complex>&);
template Matrix<Complex> small_solution(Matrix<Complex>, Matrix<Complex>);
template void multiply_small(const Matrix<QuadComplex>&, const Matrix<QuadComplex>&, Matrix<QuadComplex>&);
template Matrix<QuadComplex> small_solution(Matrix<QuadComplex>, Matrix<QuadComplex>);

}  // namespace ketgrid::detail::waves
