#include <fmt/core.h>

#include "core/blas.hpp"
#include "derivative/lagrange.hpp"
#include "ketgrid/errors.hpp"
#include "nodes/count.hpp"
#include "nodes/wide.hpp"

namespace ketgrid::detail {
namespace {

template <class Real>
Matrix<Real> matrix_power(Matrix<Real> base, int exponent) {
  if (exponent == 0) return Matrix<Real>::Identity(base.rows(), base.rows());
  if (exponent == 1) return base;
  const Matrix<Real> even = matrix_power(matrix_product(base, base), exponent / 2);
  return exponent % 2 == 0 ? even : matrix_product(even, base);
}

/// The `order`-th power of Q·reduced·Q⁻¹, where the diagonal of Q holds the products of the gaps.
template <class Real>
Matrix<Real> similar_power(Gap gap, const Vector<Real>& nodes, Matrix<Real> reduced, int order, Warnings* warnings) {
  const Products<Real> products = gap_products(gap, nodes, nodes);
  warn_of_conditioning(products, warnings);
  Matrix<Real> d = matrix_power(std::move(reduced), order);
  scale_by_ratios(d, products, products);
  return checked_finite(std::move(d), order);
}

/// Derivatives of sinᵖθ·f(cos θ), p = 0 or 1. The second derivative stays in that space, so it can be repeated.
template <class Real>
Matrix<Real> parity_matrix(const Vector<Real>& nodes, int p, int order, Warnings* warnings) {
  const Index n = nodes.size();
  require_matrix(n, order, 4 * sizeof(Real));
  require_colatitudes(nodes, p == 0);
  Matrix<Real> first = lagrange_derivative(Gap::cosine, nodes, 1, warnings);
  Matrix<Real> second = lagrange_derivative(Gap::cosine, nodes, 2, nullptr);
  Vector<Real> s(n), x(n);
  for (Index i = 0; i < n; ++i) s[i] = sin(nodes[i]), x[i] = cos(nodes[i]);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) {
      const Real ratio = p == 0 ? Real(1) : s[i] / s[j];
      second(i, j) = ratio * (s[i] * s[i] * second(i, j) - (2 * p + 1) * x[i] * first(i, j));
      first(i, j) *= -ratio * s[i];
    }
    if (p == 1) first(j, j) += x[j] / s[j], second(j, j) -= 1;
  }
  if (order == 1) return first;
  Matrix<Real> even = matrix_power(std::move(second), order / 2);
  return checked_finite(order % 2 == 0 ? std::move(even) : matrix_product(first, even), order);
}

}  // namespace

template <class Real>
Matrix<Real> matrix_product(const Matrix<Real>& a, const Matrix<Real>& b) {
  Matrix<Real> c = Matrix<Real>::Zero(a.rows(), b.cols());
  if constexpr (std::is_same_v<Real, double>) {
    gemm(Transpose::no, Transpose::no, a.rows(), b.cols(), a.cols(), 1.0, a.data(), a.rows(), b.data(), b.rows(), 0.0,
         c.data(), c.rows());
  } else {
    for (Index j = 0; j < b.cols(); ++j)
      for (Index k = 0; k < a.cols(); ++k)
        for (Index i = 0; i < a.rows(); ++i) c(i, j) += a(i, k) * b(k, j);
  }
  return c;
}

template <class Real>
void require_colatitudes(const Vector<Real>& nodes, bool poles_allowed) {
  require_distinct(Gap::difference, nodes);
  for (Index j = 0; j < nodes.size(); ++j) {
    // A pole typed to 15 digits still counts as a pole.
    const bool on_pole = abs(nodes[j]) < 1e-14 || abs(nodes[j] - pi<Real>()) < 1e-14;
    if (on_pole && !poles_allowed)
      throw InputError(
          fmt::format("node {} lies on a pole ({}), where 1/sin(theta) is infinite; nodes must lie strictly "
                      "between 0 and pi",
                      j + 1, to_double(nodes[j])));
    if (!on_pole && (nodes[j] < 0 || nodes[j] > pi<Real>()))
      throw InputError(fmt::format("node {} is {}, but nodes must lie between 0 and pi", j + 1, to_double(nodes[j])));
  }
}

template <class Real>
Matrix<Real> reduced_trigonometric_matrix(const Vector<Real>& nodes) {
  const Index n = nodes.size();
  Matrix<Real> reduced = Matrix<Real>::Zero(n, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < j; ++i) {
      const Real half = (nodes[i] - nodes[j]) / 2;
      reduced(i, j) = 1 / (2 * sin(half));
      reduced(j, i) = -reduced(i, j);
      const Real half_cotangent = cos(half) * reduced(i, j);
      reduced(i, i) += half_cotangent;
      reduced(j, j) -= half_cotangent;
    }
  }
  return reduced;
}

}  // namespace ketgrid::detail

namespace ketgrid {

template <class Real>
Matrix<Real> trigonometric_matrix(const Vector<Real>& nodes, int order, Warnings* warnings) {
  using namespace detail;
  require_matrix(nodes.size(), order, sizeof(Real));
  require_distinct(Gap::half_sine, nodes);
  return similar_power(Gap::half_sine, nodes, reduced_trigonometric_matrix(nodes), order, warnings);
}

template <class Real>
Matrix<Real> cotangent_matrix(const Vector<Real>& nodes, int order, Warnings* warnings) {
  using namespace detail;
  const Index n = nodes.size();
  require_matrix(n, order, sizeof(Real));
  require_distinct(Gap::sine, nodes);
  Matrix<Real> reduced = Matrix<Real>::Zero(n, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) {
      if (i == j) continue;
      reduced(i, j) = cos(nodes[i] - nodes[j]) / sin(nodes[i] - nodes[j]);
      reduced(i, i) += reduced(i, j);
    }
  }
  return similar_power(Gap::sine, nodes, std::move(reduced), order, warnings);
}

template <class Real>
Matrix<Real> cosine_matrix(const Vector<Real>& nodes, int order, Warnings* warnings) {
  return detail::parity_matrix(nodes, 0, order, warnings);
}

template <class Real>
Matrix<Real> sine_matrix(const Vector<Real>& nodes, int order, Warnings* warnings) {
  return detail::parity_matrix(nodes, 1, order, warnings);
}

template <class Real>
Matrix<Real> fourier_matrix(Index n, int order) {
  using namespace detail;
  using W = Wide<Real>;
  require_node_count("fourier", n);
  require_matrix(n, order, sizeof(Real));
  if (order == 0) return Matrix<Real>::Identity(n, n);
  // The first column is the inverse discrete transform of (ik)^order, with the modes ±k taken together.
  const bool odd = order % 2 == 1;
  const int sign = (order + 1) % 4 < 2 ? 1 : -1;
  std::vector<W> wave(n), amplitude(n / 2 + 1);
  for (Index j = 0; j < n; ++j) {
    const W angle = 2 * pi<W>() * j / n;
    wave[j] = !odd ? cos(angle) : 2 * j == n ? W(0) : sin(angle);
  }
  for (Index k = 1; 2 * k <= n; ++k) amplitude[k] = sign * (2 * k == n ? 1 : 2) * pow(W(k), order) / n;
  Vector<Real> column(n);
  for (Index j = 0; 2 * j <= n; ++j) {
    W sum = 0;
    for (Index k = 1, phase = j; 2 * k <= n; ++k, phase += phase + j < n ? j : j - n) sum += amplitude[k] * wave[phase];
    column[(n - j) % n] = static_cast<Real>(odd ? -sum : sum);
    column[j] = static_cast<Real>(sum);
  }
  Matrix<Real> d(n, n);
  for (Index j = 0; j < n; ++j) {
    d.col(j).tail(n - j) = column.head(n - j);
    d.col(j).head(j) = column.tail(j);
  }
  return checked_finite(std::move(d), order);
}

#define KETGRID_TRIGONOMETRIC(Real)                                                       \
  template Matrix<Real> detail::matrix_product(const Matrix<Real>&, const Matrix<Real>&); \
  template void detail::require_colatitudes(const Vector<Real>&, bool);                   \
  template Matrix<Real> detail::reduced_trigonometric_matrix(const Vector<Real>&);        \
  template Matrix<Real> trigonometric_matrix(const Vector<Real>&, int, Warnings*);        \
  template Matrix<Real> cotangent_matrix(const Vector<Real>&, int, Warnings*);            \
  template Matrix<Real> cosine_matrix(const Vector<Real>&, int, Warnings*);               \
  template Matrix<Real> sine_matrix(const Vector<Real>&, int, Warnings*);                 \
  template Matrix<Real> fourier_matrix<Real>(Index, int);
KETGRID_TRIGONOMETRIC(double)
KETGRID_TRIGONOMETRIC(Quad)

}  // namespace ketgrid
