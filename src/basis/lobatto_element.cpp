#include "basis/lobatto_element.hpp"

#include "core/memo.hpp"
#include "core/scalar.hpp"
#include "core/simd.hpp"
#include "ketgrid/derivative.hpp"
#include "ketgrid/nodes.hpp"
#include "linalg/small_symmetric.hpp"

namespace ketgrid::detail {
namespace {

template <class Real>
LobattoElement<Real> make_lobatto_element(int degree) {
  const auto [nodes, weights] = lobatto<Real>(degree + 1);
  const Matrix<Real> derivative = polynomial_matrix(nodes);
  LobattoElement<Real> element{.degree = degree,
                               .nodes = {nodes.data(), nodes.data() + degree + 1},
                               .weights = {weights.data(), weights.data() + degree + 1},
                               .derivative = std::vector<Real>((degree + 1) * padded(degree + 1)),
                               .kinetic = std::vector<Real>((degree - 1) * padded(degree - 1))};
  for (int j = 0; j <= degree; ++j) {
    for (int i = 0; i <= degree; ++i) element.derivative[j * padded(degree + 1) + i] = derivative(i, j);
  }
  element.derivative_of_even = element.derivative_of_odd = std::vector<Real>(element.derivative.size());
  for (int j = 0; 2 * j <= degree; ++j) {
    for (int i = 0; 2 * i <= degree; ++i) {
      const Real mirrored = 2 * j == degree ? Real(0) : derivative(i, degree - j);
      element.derivative_of_even[j * padded(degree + 1) + i] = (derivative(i, j) + mirrored) / 2;
      element.derivative_of_odd[j * padded(degree + 1) + i] = (derivative(i, j) - mirrored) / 2;
    }
  }
  // Between interior Lobatto nodes the sum has a closed form.
  const int stride = padded(degree - 1);
  for (int j = 1; j < degree; ++j) {
    for (int i = 1; i < degree; ++i) {
      const int sign = (i + j) % 2 == 0 ? 1 : -1;
      element.kinetic[(j - 1) * stride + i - 1] = i == j ? degree * (degree + 1) / (3 * (1 - nodes[i]) * (1 + nodes[i]))
                                                         : 2 * sign / square<Real>(nodes[i] - nodes[j]);
    }
  }
  // At the nodes Pₙ = ±√(2/(n(n + 1)w)) and Pₙ₋₁ = x·Pₙ, and the recurrence gives Pₙ₋₂.
  for (int i = 0; i <= degree; ++i) {
    const Real weighted = (i % 2 == 0 ? 1 : -1) * sqrt(Real(2 * weights[i] / (degree * (degree + 1))));
    const Real lower = ((2 * degree - 1) * nodes[i] * nodes[i] - degree) / (degree - 1);
    element.top_modes[0].push_back(weighted * nodes[i] * sqrt(Real(degree - 0.5)));
    element.top_modes[1].push_back(weighted * lower * sqrt(Real(degree - 1.5)));
  }
  element.free_modes = element.kinetic;
  element.free_energies.resize(degree - 1);
  diagonalise_small(degree - 1, element.free_modes.data(), element.free_energies.data());
  return element;
}

}  // namespace

template <class Real>
const LobattoElement<Real>& lobatto_element(int degree) {
  return memoised(degree, [](int n) { return make_lobatto_element<Real>(n); });
}

/// Through the Legendre series, as ∫Pₙ = (Pₙ₊₁ − Pₙ₋₁)/(2n + 1).
template <class Real>
std::vector<Real> integrate_slopes(const LobattoElement<Real>& element, std::span<const Real> slopes) {
  const std::size_t count = element.nodes.size();
  std::vector<Real> integral(count);
  std::vector<Real> previous(count, Real(-1));
  std::vector<Real> legendre(count, Real(1));
  for (int n = 0; n < element.degree; ++n) {
    Real half_coefficient = 0;
    for (std::size_t i = 0; i < count; ++i) half_coefficient += element.weights[i] * slopes[i] * legendre[i] / 2;
    for (std::size_t i = 0; i < count; ++i) {
      const Real next = ((2 * n + 1) * element.nodes[i] * legendre[i] - n * previous[i]) / (n + 1);
      integral[i] += half_coefficient * (next - previous[i]);
      previous[i] = legendre[i];
      legendre[i] = next;
    }
  }
  return integral;
}

template const LobattoElement<double>& lobatto_element(int);
template const LobattoElement<Quad>& lobatto_element(int);
template std::vector<double> integrate_slopes(const LobattoElement<double>&, std::span<const double>);
template std::vector<Quad> integrate_slopes(const LobattoElement<Quad>&, std::span<const Quad>);

}  // namespace ketgrid::detail
