#include "angular/meridian.hpp"

#include <fmt/core.h>

#include "angular/legendre_functions.hpp"
#include "core/scalar.hpp"
#include "derivative/lagrange.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/nodes.hpp"
#include "nodes/count.hpp"

namespace ketgrid::detail {
namespace {

void require_colatitude_count(SphereScheme scheme, Index n, std::size_t entry_bytes) {
  require_node_count("the sphere", n);
  require_room("the sphere", 12 * square(static_cast<double>(n)), entry_bytes);
  if (scheme == SphereScheme::trigonometric && n % 2 == 0)
    throw InputError(
        fmt::format("the trigonometric scheme needs an odd number of theta nodes, not {}: on an even number "
                    "its matrix differentiates half-integer modes, and harmonics have none",
                    n));
}

/// D̃ on the nodes of eq. 33. Its lower half mirrors the upper, since nodes near π have lost digits to rounding.
template <class Real>
Matrix<Real> colatitude_factor(const Vector<Real>& theta) {
  const Index n = theta.size();
  Matrix<Real> factor = reduced_trigonometric_matrix(theta);
  for (Index i = 0; i < n / 2; ++i) {
    factor(i, i) = -cos(theta[i]) / (2 * sin(theta[i]));
    for (Index j = 0; j < n; ++j) factor(n - 1 - i, n - 1 - j) = -factor(i, j);
  }
  return factor;
}

/// The products of the gaps at the nodes, over the first of them.
template <class Real>
Vector<Real> relative_products(Gap gap, const Vector<Real>& theta) {
  using std::ldexp;
  const Products<Real> products = gap_products(gap, theta, theta);
  Vector<Real> ratios(theta.size());
  for (Index j = 0; j < theta.size(); ++j)
    ratios[j] = ldexp(products.mantissa[j] / products.mantissa[0], products.exponent[j] - products.exponent[0]);
  return ratios;
}

}  // namespace

template <class Real>
Meridian<Real>::Meridian(SphereScheme scheme, Index n) : scheme(scheme) {
  require_colatitude_count(scheme, n, sizeof(Real));
  take_own_nodes(n);
  build_operators(nullptr);
}

template <class Real>
Meridian<Real>::Meridian(SphereScheme scheme, Vector<Real> nodes, Warnings* warnings) : scheme(scheme) {
  const Index n = nodes.size();
  require_colatitudes(nodes, false);
  require_colatitude_count(scheme, n, sizeof(Real));
  take_own_nodes(n);
  if (!std::ranges::equal(nodes, theta, [](const Real& a, const Real& b) { return abs(a - b) < 64 * epsilon<Real>; })) {
    theta = std::move(nodes);
    for (Index j = 0; j < n; ++j) sine[j] = sin(theta[j]);
    similarity = {}, symmetric = {}, factor = {};
  }
  build_operators(warnings);
}

template <class Real>
void Meridian<Real>::take_own_nodes(Index n) {
  if (scheme == SphereScheme::legendre) {
    const auto gauss = gauss_colatitudes<Real>(n);
    theta = gauss.theta, sine = gauss.sine, similarity = gauss.weights;
    symmetric = {legendre_block(gauss, 0), legendre_block(gauss, 1)};
    for (Index j = 0; j < n; ++j) {
      similarity[j] = 1 / sqrt(similarity[j]);
      symmetric[1](j, j) -= 1 / square(sine[j]);
    }
    return;
  }
  if (scheme == SphereScheme::trigonometric) {
    theta = colatitude_nodes<Real>(n);
    factor = colatitude_factor(theta);
    similarity = relative_products(Gap::half_sine, theta);
    for (Index j = 0; j < n / 2; ++j) similarity[n - 1 - j] = similarity[j];
    symmetric.fill(matrix_product<Real>(factor.transpose(), factor));
  } else {
    theta = midpoint_colatitudes<Real>(n);
  }
  sine.resize(n);
  for (Index j = 0; j < n; ++j) sine[j] = sin(theta[std::min(j, n - 1 - j)]);
}

template <class Real>
void Meridian<Real>::build_operators(Warnings* warnings) {
  const Index n = theta.size();
  if (scheme == SphereScheme::legendre) {
    derivative = {cosine_matrix(theta, 1, warnings), sine_matrix(theta, 1)};
    kinetic = {cosine_matrix(theta, 2), sine_matrix(theta, 2)};
  } else {
    derivative.fill(scheme == SphereScheme::trigonometric ? trigonometric_matrix(theta, 1, warnings)
                                                          : cotangent_matrix(theta, 1, warnings));
    kinetic.fill(matrix_product(derivative[0], derivative[0]));
  }
  const Vector<Real> products =
      scheme == SphereScheme::cotangent ? relative_products(Gap::sine, theta) : Vector<Real>();
  for (Index i = 0; i < n; ++i) {
    const Real cotangent = cos(theta[i]) / sine[i];
    for (int parity = 0; parity < 2; ++parity) {
      for (Index j = 0; j < n; ++j) {
        Real& entry = kinetic[parity](i, j);
        entry = -entry - cotangent * derivative[parity](i, j);
        if (scheme == SphereScheme::cotangent) entry += n * products[i] / products[j];  // N·S·O·S⁻¹ of eq. 34.
      }
    }
  }
}

template <class Real>
Matrix<Real> Meridian<Real>::block(const std::array<Matrix<Real>, 2>& parts, int m) const {
  Matrix<Real> result = parts[m % 2 == 0 ? 0 : 1];
  for (Index j = 0; j < theta.size(); ++j) result(j, j) += square(m / sine[j]);
  return result;
}

template <class Real>
Matrix<Real> Meridian<Real>::interpolation(int m, const Vector<Real>& points) const {
  if (scheme == SphereScheme::trigonometric) return trigonometric_interpolation(theta, points);
  // With sin θ or sin²θ factored out, the interpolant has one value at each pole, as a function on the sphere must.
  Matrix<Real> basis = cosine_interpolation(theta, points);
  for (int power = 0; power < interpolation_class(m); ++power) {
    for (Index i = 0; i < points.size(); ++i) basis.row(i) *= sin(points[i]);
    for (Index j = 0; j < theta.size(); ++j) basis.col(j) /= sine[j];
  }
  return basis;
}

template struct Meridian<double>;
template struct Meridian<Quad>;

}  // namespace ketgrid::detail
