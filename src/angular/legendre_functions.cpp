#include "angular/legendre_functions.hpp"

#include <vector>

#include "ketgrid/nodes.hpp"
#include "nodes/count.hpp"
#include "nodes/wide.hpp"

namespace ketgrid::detail {

template <class Real>
Matrix<Real> legendre_functions(int m, int l_max, const Vector<Real>& theta) {
  using W = Wide<Real>;  // Its range also holds sinᵐθ, which underflows in double.
  const int order = std::abs(m);
  const int count = std::max(l_max - order + 1, 0);
  W norm_squared = W(1) / 2;
  for (int k = 1; k <= order; ++k) norm_squared *= W(2 * k + 1) / (2 * k);
  const W lowest = (m > 0 && m % 2 == 1 ? -1 : 1) * sqrt(norm_squared);
  // x pₗ = bₗ₊₁ pₗ₊₁ + bₗ pₗ₋₁
  std::vector<W> b(count + 1, W(0)), inverse_b(count + 1);
  for (int k = 1; k <= count; ++k) {
    const W l = order + k;
    b[k] = sqrt(k * (l + order) / (4 * l * l - 1));
    inverse_b[k] = 1 / b[k];
  }
  Matrix<Real> values(theta.size(), count);
  for (Index i = 0; i < theta.size(); ++i) {
    const W x = cos(W(theta[i]));
    W previous = 0, value = lowest * pow(sin(W(theta[i])), order);
    for (int k = 0; k < count; ++k) {
      values(i, k) = static_cast<Real>(value);
      const W next = (x * value - b[k] * previous) * inverse_b[k + 1];
      previous = value;
      value = next;
    }
  }
  return values;
}

template <class Real>
GaussColatitudes<Real> gauss_colatitudes(Index n) {
  using std::acos;
  const auto rule = legendre<Wide<Real>>(n);
  GaussColatitudes<Real> nodes{Vector<Real>(n), Vector<Real>(n), Vector<Real>(n), Vector<Real>(n)};
  for (Index j = 0; j < n; ++j) {
    const Wide<Real> x = rule.nodes[n - 1 - j];
    nodes.theta[j] = static_cast<Real>(acos(x));
    nodes.cosine[j] = static_cast<Real>(x);
    nodes.sine[j] = static_cast<Real>(sqrt((1 - x) * (1 + x)));
    nodes.weights[j] = static_cast<Real>(rule.weights[j]);
  }
  return nodes;
}

template <class Real>
Vector<Real> midpoint_colatitudes(Index n) {
  require_node_count("midpoints", n);
  Vector<Real> theta(n);
  for (Index j = 0; j < n; ++j) theta[j] = pi<Real>() * (Real(2 * j + 1) / (2 * n));
  return theta;
}

// With x = cos θ, s = sin θ and D the polynomial matrix in x, the block is −s²D² + 2xD + m²/s² for even m, and
// s(−s²D² + 4xD + 2)/s + (m² − 1)/s² for odd m. At the zeros of Pₙ, Legendre's equation gives each entry in closed
// form.
template <class Real>
Matrix<Real> legendre_block(const GaussColatitudes<Real>& nodes, int m) {
  const Vector<Real>&x = nodes.cosine, &s = nodes.sine;
  const Index n = x.size();
  const bool odd = m % 2 != 0;
  Matrix<Real> block(n, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < j; ++i) {
      // Near a pole the sines hold the digits that the cosines have lost.
      const Real sum = x[i] + x[j];
      const Real gap = abs(sum) > s[i] + s[j] ? (s[j] - s[i]) * (s[j] + s[i]) / sum : x[i] - x[j];
      const Real numerator = odd ? square(s[i]) + square(s[j]) + square(gap) : 2 * s[i] * s[j];
      block(i, j) = block(j, i) = ((i + j) % 2 == 0 ? numerator : -numerator) / square(gap);
    }
    block(j, j) = (n * (n + 1) + (3 * (Real(m) * m + (odd ? 1 : 0)) - 2) / square(s[j])) / 3;
  }
  return block;
}

#define KETGRID_LEGENDRE_FUNCTIONS(Real)                                   \
  template Matrix<Real> legendre_functions(int, int, const Vector<Real>&); \
  template GaussColatitudes<Real> gauss_colatitudes<Real>(Index);          \
  template Vector<Real> midpoint_colatitudes<Real>(Index);                 \
  template Matrix<Real> legendre_block(const GaussColatitudes<Real>&, int);
KETGRID_LEGENDRE_FUNCTIONS(double)
KETGRID_LEGENDRE_FUNCTIONS(Quad)

}  // namespace ketgrid::detail
