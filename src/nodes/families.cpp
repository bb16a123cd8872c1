#include <fmt/core.h>

#include <string_view>
#include <utility>
#include <vector>

#include "core/tridiagonal_eigenvalues.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/nodes.hpp"
#include "nodes/count.hpp"
#include "nodes/wide.hpp"

namespace ketgrid::detail {
namespace {

using std::tgamma;

/// x pₖ = bₖ₊₁ pₖ₊₁ + aₖ pₖ + bₖ pₖ₋₁ for the orthonormal polynomials of a weight function.
template <class W>
struct Recurrence {
  std::vector<W> a;
  std::vector<W> b;  ///< b[k] holds bₖ₊₁.
  W mass;            ///< The integral of the weight function.
  bool even;         ///< The weight function is even.
};

template <class W>
struct GaussPoint {
  W node;
  W weight;
};

/// One Newton step toward a zero of pₙ, and the Christoffel number 1/Σ pₖ² at the starting point.
template <class W>
GaussPoint<W> newton_step(const Recurrence<W>& r, const std::vector<W>& inverse_b, const W& x) {
  const W shrink = 0x1p-300;
  const W limit = 0x1p600;
  W previous = 0, value = 1, previous_slope = 0, slope = 0, b = 0, sum = 0, numerator = r.mass;
  for (std::size_t k = 0; k < r.a.size(); ++k) {
    sum += value * value;
    const W shifted = x - r.a[k];
    const W next = (shifted * value - b * previous) * inverse_b[k];
    const W next_slope = (shifted * slope + value - b * previous_slope) * inverse_b[k];
    previous = std::exchange(value, next);
    previous_slope = std::exchange(slope, next_slope);
    b = r.b[k];
    if (sum > limit) {
      previous *= shrink, value *= shrink, previous_slope *= shrink, slope *= shrink;
      sum /= limit, numerator /= limit;
    }
  }
  return {x - value / slope, numerator / sum};
}

/// The eigenvalues of the Jacobi matrix in double, polished by Newton's method on the recurrence.
template <class W>
std::vector<GaussPoint<W>> gauss_points(const Recurrence<W>& r) {
  const std::size_t n = r.a.size();
  std::vector<double> diagonal(n), subdiagonal(n);
  std::vector<W> inverse_b(n);
  for (std::size_t k = 0; k < n; ++k) {
    diagonal[k] = to_double(r.a[k]);
    subdiagonal[k] = to_double(r.b[k]);
    inverse_b[k] = 1 / r.b[k];
  }
  const auto guesses = tridiagonal_eigenvalues(std::move(diagonal), std::move(subdiagonal));
  const int steps = std::is_same_v<W, Quad> ? 3 : 2;
  std::vector<GaussPoint<W>> points(n);
  for (std::size_t j = r.even ? n / 2 : 0; j < n; ++j) {
    GaussPoint<W> point{r.even && 2 * j + 1 == n ? 0 : guesses[j], 0};
    for (int step = 0; step < steps; ++step) point = newton_step(r, inverse_b, point.node);
    if (r.even) points[n - 1 - j] = {-point.node, point.weight};
    points[j] = point;
  }
  return points;
}

template <class W>
std::vector<GaussPoint<W>> jacobi_points(Index n, const W& alpha, const W& beta) {
  const W sum = alpha + beta;
  Recurrence<W> r{{}, {}, pow(W(2), sum + 1) * (tgamma(alpha + 1) / tgamma(sum + 2)) * tgamma(beta + 1), alpha == beta};
  for (Index k = 1; k <= n; ++k) {
    // For k = 1 a factor that may vanish is cancelled by hand.
    const W s = 2 * k + sum;
    r.a.push_back((beta - alpha) / s * (k == 1 ? W(1) : sum / (s - 2)));
    r.b.push_back(2 / s * sqrt(k * (k + alpha) * (k + beta) / (s + 1) * (k == 1 ? W(1) : (k + sum) / (s - 1))));
  }
  return gauss_points(r);
}

template <class Real>
Quadrature<Real> rounded_rule(const std::vector<GaussPoint<Wide<Real>>>& points) {
  const auto n = static_cast<Index>(points.size());
  Quadrature<Real> rule{Vector<Real>(n), Vector<Real>(n)};
  for (Index j = 0; j < n; ++j) {
    rule.nodes[j] = static_cast<Real>(points[j].node);
    rule.weights[j] = static_cast<Real>(points[j].weight);
    if (!isfinite(rule.weights[j])) throw InputError("the exponent is too large: the weights overflow");
  }
  return rule;
}

void require_exponent(std::string_view name, double value) {
  constexpr double largest = 800;  // Beyond it the gamma functions in the weights overflow.
  if (!(value > -1 && value <= largest))
    throw InputError(fmt::format("{} must be above -1 and at most {}, but it is {}", name, largest, value));
}

/// sin(π(2j + 1 − n)/denominator): written as a sine, so that the nodes are symmetric to the last bit.
template <class Real>
Vector<Real> sine_spaced(Index n, Index denominator) {
  Vector<Real> nodes(n);
  for (Index j = 0; j < n; ++j) nodes[j] = static_cast<Real>(sin(pi<Wide<Real>>() * (2 * j + 1 - n) / denominator));
  return nodes;
}

}  // namespace
}  // namespace ketgrid::detail

namespace ketgrid {

template <class Real>
Quadrature<Real> equispaced(Index n) {
  using namespace detail;
  require_node_count("equispaced", n);
  Quadrature<Real> rule{Vector<Real>(n), Vector<Real>::Constant(n, 2 * pi<Real>() / n)};
  for (Index j = 1; j <= n; ++j) rule.nodes[j - 1] = static_cast<Real>(pi<Wide<Real>>() * (Wide<Real>(2 * j - n) / n));
  return rule;
}

template <class Real>
Quadrature<Real> chebyshev(Index n) {
  using namespace detail;
  require_node_count("chebyshev", n);
  return {sine_spaced<Real>(n, 2 * n), Vector<Real>::Constant(n, pi<Real>() / n)};
}

template <class Real>
Quadrature<Real> chebyshev_lobatto(Index n) {
  using namespace detail;
  require_node_count("chebyshev_lobatto", n, 2);
  Quadrature<Real> rule{sine_spaced<Real>(n, 2 * (n - 1)), Vector<Real>::Constant(n, pi<Real>() / (n - 1))};
  rule.weights[0] /= 2;
  rule.weights[n - 1] /= 2;
  return rule;
}

template <class Real>
Quadrature<Real> legendre(Index n) {
  using namespace detail;
  require_node_count("legendre", n);
  return rounded_rule<Real>(jacobi_points<Wide<Real>>(n, 0, 0));
}

template <class Real>
Quadrature<Real> lobatto(Index n) {
  using namespace detail;
  require_node_count("lobatto", n, 2);
  auto points = jacobi_points<Wide<Real>>(n - 2, 1, 1);
  for (auto& [x, weight] : points) weight /= (1 - x) * (1 + x);
  const auto end_weight = Wide<Real>(2) / (n * (n - 1));
  points.insert(points.begin(), {-1, end_weight});
  points.push_back({1, end_weight});
  return rounded_rule<Real>(points);
}

template <class Real>
Quadrature<Real> radau(Index n) {
  using namespace detail;
  require_node_count("radau", n);
  auto points = jacobi_points<Wide<Real>>(n - 1, 0, 1);
  for (auto& [x, weight] : points) weight /= 1 + x;
  points.insert(points.begin(), {-1, Wide<Real>(2) / (n * n)});
  return rounded_rule<Real>(points);
}

template <class Real>
Quadrature<Real> jacobi(Index n, std::type_identity_t<Real> alpha, std::type_identity_t<Real> beta) {
  using namespace detail;
  require_node_count("jacobi", n);
  require_exponent("alpha", to_double(alpha));
  require_exponent("beta", to_double(beta));
  return rounded_rule<Real>(jacobi_points<Wide<Real>>(n, alpha, beta));
}

template <class Real>
Quadrature<Real> hermite(Index n) {
  using namespace detail;
  using W = Wide<Real>;
  require_node_count("hermite", n);
  Recurrence<W> r{std::vector<W>(n, W(0)), {}, sqrt(pi<W>()), true};
  for (Index k = 1; k <= n; ++k) r.b.push_back(sqrt(W(k) / 2));
  return rounded_rule<Real>(gauss_points(r));
}

template <class Real>
Quadrature<Real> laguerre(Index n, std::type_identity_t<Real> alpha) {
  using namespace detail;
  using W = Wide<Real>;
  require_node_count("laguerre", n);
  require_exponent("alpha", to_double(alpha));
  Recurrence<W> r{{}, {}, tgamma(W(alpha) + 1), false};
  for (Index k = 1; k <= n; ++k) {
    r.a.push_back(2 * k - 1 + W(alpha));
    r.b.push_back(sqrt(k * (k + W(alpha))));
  }
  return rounded_rule<Real>(gauss_points(r));
}

#define KETGRID_FAMILIES(Real)                               \
  template Quadrature<Real> equispaced<Real>(Index);         \
  template Quadrature<Real> chebyshev<Real>(Index);          \
  template Quadrature<Real> chebyshev_lobatto<Real>(Index);  \
  template Quadrature<Real> legendre<Real>(Index);           \
  template Quadrature<Real> lobatto<Real>(Index);            \
  template Quadrature<Real> radau<Real>(Index);              \
  template Quadrature<Real> jacobi<Real>(Index, Real, Real); \
  template Quadrature<Real> hermite<Real>(Index);            \
  template Quadrature<Real> laguerre<Real>(Index, Real);
KETGRID_FAMILIES(double)
KETGRID_FAMILIES(Quad)
template Quadrature<long double> legendre<long double>(Index);

}  // namespace ketgrid
