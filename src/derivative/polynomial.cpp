#include <fmt/core.h>

#include "core/scalar.hpp"
#include "core/simd.hpp"
#include "derivative/lagrange.hpp"
#include "ketgrid/errors.hpp"
#include "nodes/count.hpp"

// With zₗ = 1/(xᵢ − xₗ), the Lagrange polynomial of node j at xᵢ + h is (Pᵢ/Pⱼ)·h·zⱼ·Π(1 + h zₗ) over l ≠ i, j, and
// that of node i is Π(1 + h zₗ) over l ≠ i. Row i of the k-th derivative is k! times their coefficients of hᵏ.

namespace ketgrid::detail {
namespace {

/// D̃ of Campos and Pimentel, eq. 2.
template <class Real>
Matrix<Real> inverse_gaps(Gap gap, const Vector<Real>& nodes) {
  const Index n = nodes.size();
  Matrix<Real> z(n, n);
  for (Index j = 0; j < n; ++j) {
    Real* column = &z(0, j);
    fill_gaps(gap, nodes, nodes[j], column);
    column[j] = 1;
    for (Index i = 0; i < n; ++i) column[i] = 1 / column[i];
    column[j] = 0;
    column[j] = -z.col(j).sum();
  }
  return z;
}

template <class Real>
void raise_to_second_order(Matrix<Real>& z) {
  const Index n = z.rows();
  const Vector<Real> sums = z.diagonal();
  for (Index j = 0; j < n; ++j) {
    Real* column = &z(0, j);
    column[j] = 0;
    const Real diagonal = square(sums[j]) - z.col(j).squaredNorm();
    for (Index i = 0; i < n; ++i) column[i] *= 2 * (sums.data()[i] - column[i]);
    column[j] = diagonal;
  }
}

/// Leaves out the factor j by joining the products before and after it: dividing it out would be unstable.
template <class Real>
void raise_to_order(Matrix<Real>& z, int order) {
  const Index n = z.rows();
  // Column l holds the derivatives at h = 0 of the product over the factors from l on.
  Matrix<Real> after(order + 1, n + 1);
  Vector<Real> before(order), binomial = Vector<Real>::Ones(order);
  for (int k = 1; k < order; ++k) binomial[k] = binomial[k - 1] * (order - k) / k;
  for (Index i = 0; i < n; ++i) {
    z(i, i) = 0;
    after.col(n).setZero();
    after.row(0).setOnes();
    for (Index l = n - 1; l >= 0; --l)
      for (int k = 1; k <= order; ++k) after(k, l) = after(k, l + 1) + k * z(i, l) * after(k - 1, l + 1);
    before.setZero();
    before[0] = 1;
    for (Index j = 0; j < n; ++j) {
      Real leibniz = 0;
      for (int k = 0; k < order; ++k) leibniz += binomial[k] * before[k] * after(order - 1 - k, j + 1);
      for (int k = order - 1; k > 0; --k) before[k] += k * z(i, j) * before[k - 1];
      z(i, j) *= order * leibniz;
    }
    z(i, i) = after(order, 0);
  }
}

/// Makes every row sum to zero, so that the rounding errors of a row cancel on smooth functions. Each row is summed
/// from its ends toward the diagonal, where the entries are largest.
template <class Real>
void balance_diagonal(Matrix<Real>& d) {
  const Index n = d.rows();
  Vector<Real> left = Vector<Real>::Zero(n), right = Vector<Real>::Zero(n);
  for (Index j = 0; j < n; ++j) left.tail(n - 1 - j) += d.col(j).tail(n - 1 - j);
  for (Index j = n - 1; j > 0; --j) right.head(j) += d.col(j).head(j);
  for (Index i = 0; i < n; ++i) d(i, i) = 0 - (left[i] + right[i]);
}

/// The commonest case, with the steps above fused so that each entry is touched once. `p` holds the products.
KETGRID_WIDE void fill_balanced_first_order(Index n, const double* x, const double* p, double* d) {
  std::vector<double> sums(2 * n);
  for (Index step = 0; step < 2 * n; ++step) {
    const bool lower = step < n;
    const Index j = lower ? step : 2 * n - 1 - step;
    double* __restrict column = d + j * n;
    double* __restrict sum = sums.data() + (lower ? 0 : n);
    const double node = x[j], product = p[j];
    for (Index i = lower ? j + 1 : 0, end = lower ? n : j; i < end; ++i) {
      column[i] = p[i] / (product * (x[i] - node));
      sum[i] += column[i];
    }
  }
  for (Index i = 0; i < n; ++i) d[i + i * n] = 0 - (sums[i] + sums[n + i]);
}

Matrix<double> balanced_first_order(const Vector<double>& nodes, const Products<double>& products) {
  const Index n = nodes.size();
  std::vector<double> p(n);
  for (Index i = 0; i < n; ++i) p[i] = std::ldexp(products.mantissa[i], products.exponent[i] - products.exponent[0]);
  Matrix<double> d(n, n);
  fill_balanced_first_order(n, nodes.data(), p.data(), d.data());
  if (isfinite(d.trace())) return d;
  return checked_finite(std::move(d), 1);
}

}  // namespace

void require_matrix(std::ptrdiff_t n, int order, std::size_t entry_bytes) {
  if (order < 0) throw InputError(fmt::format("the order of a derivative cannot be negative: {}", order));
  require_room("the matrix", square(static_cast<double>(n)), entry_bytes);
}

template <class Real>
Matrix<Real> checked_finite(Matrix<Real> matrix, int order) {
  if (!isfinite(matrix.sum()))
    throw InputError(fmt::format("the derivative of order {} overflows on these nodes", order));
  return matrix;
}

template <class Real>
Matrix<Real> lagrange_derivative(Gap gap, const Vector<Real>& nodes, int order, Warnings* warnings) {
  const Index n = nodes.size();
  require_matrix(n, order, sizeof(Real));
  require_distinct(gap, nodes);
  if (order == 0) return Matrix<Real>::Identity(n, n);
  if (order >= n) return Matrix<Real>::Zero(n, n);
  const Products<Real> products = gap_products(gap, nodes, nodes);
  warn_of_conditioning(products, warnings);
  // Where the products differ widely, as on Hermite nodes, a row sum would drown the diagonal in rounding.
  const bool balanced = products.spread() <= 2 + 2 * std::log2(n);
  if constexpr (std::is_same_v<Real, double>)
    if (balanced && order == 1 && gap == Gap::difference) return balanced_first_order(nodes, products);
  Matrix<Real> d = inverse_gaps(gap, nodes);
  if (order == 2) raise_to_second_order(d);
  if (order > 2) raise_to_order(d, order);
  scale_by_ratios(d, products, products);
  if (balanced) balance_diagonal(d);
  return checked_finite(std::move(d), order);
}

template Matrix<double> checked_finite(Matrix<double>, int);
template Matrix<Quad> checked_finite(Matrix<Quad>, int);
template Matrix<double> lagrange_derivative(Gap, const Vector<double>&, int, Warnings*);
template Matrix<Quad> lagrange_derivative(Gap, const Vector<Quad>&, int, Warnings*);

}  // namespace ketgrid::detail

namespace ketgrid {

template <class Real>
Matrix<Real> polynomial_matrix(const Vector<Real>& nodes, int order, Warnings* warnings) {
  return detail::lagrange_derivative(detail::Gap::difference, nodes, order, warnings);
}

template Matrix<double> polynomial_matrix(const Vector<double>&, int, Warnings*);
template Matrix<Quad> polynomial_matrix(const Vector<Quad>&, int, Warnings*);

}  // namespace ketgrid
