#include "scatter/path/elements.hpp"

#include "core/memo.hpp"
#include "ketgrid/derivative.hpp"
#include "ketgrid/nodes.hpp"

namespace ketgrid::detail::waves {
namespace {

/// Through the Legendre series, as ∫Pₙ = (Pₙ₊₁ − Pₙ₋₁)/(2n + 1). That keeps all digits, which inverting D does not.
template <class Real>
GaussElement<Real> make_gauss_element(int count) {
  const auto [x, w] = legendre<Real>(count);
  GaussElement<Real> element{
      {x.data(), x.data() + count}, (x.array() + 1) / 2, w / 2, Matrix<Real>::Zero(count, count)};
  Vector<Real> previous = Vector<Real>::Constant(count, -1), present = Vector<Real>::Ones(count);
  for (int n = 0; n < count; ++n) {
    const Vector<Real> next = (Real(2 * n + 1) * x.cwiseProduct(present) - Real(n) * previous) / Real(n + 1);
    for (int j = 0; j < count; ++j) element.integral.col(j) += (next - previous) * (w[j] * present[j] / 4);
    previous = std::exchange(present, next);
  }
  element.double_integral = element.integral.lazyProduct(element.integral);
  return element;
}

template <class Real>
RadauElement<Real> make_radau_element(int count) {
  Vector<Real> nodes = Vector<Real>::Zero(count + 1);
  nodes.tail(count) = (1 - radau<Real>(count).nodes.reverse().array()) / 2;
  return {nodes.tail(count), polynomial_matrix(nodes).bottomRightCorner(count, count)};
}

}  // namespace

template <class Real>
const GaussElement<Real>& gauss_element(int count) {
  return memoised(count, [](int n) { return make_gauss_element<Real>(n); });
}

template <class Real>
const RadauElement<Real>& radau_element(int count) {
  return memoised(count, [](int n) { return make_radau_element<Real>(n); });
}

template const GaussElement<double>& gauss_element(int);
template const GaussElement<Quad>& gauss_element(int);
template const RadauElement<double>& radau_element(int);
template const RadauElement<Quad>& radau_element(int);

}  // namespace ketgrid::detail::waves
