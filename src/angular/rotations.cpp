#include <fmt/core.h>

#include "angular/phase.hpp"
#include "derivative/lagrange.hpp"
#include "ketgrid/angular.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/nodes.hpp"
#include "nodes/count.hpp"

namespace ketgrid::detail {
namespace {

template <class Scalar>
Matrix<Scalar> ring_matrix(Index n) {
  require_node_count("the ring", n);
  require_matrix(n, 0, sizeof(Scalar));
  Matrix<Scalar> matrix(n, n);
  std::fill_n(matrix.data(), matrix.size(), Scalar(0));
  return matrix;
}

template <class Real>
void require_finite_angle(const Real& angle) {
  if (!isfinite(angle)) throw InputError(fmt::format("an angle must be finite, not {}", to_double(angle)));
}

/// i·factor·D, where D has the entries (−1)^{j+k}/(2 sin(π(j − k)/n)) of the trigonometric matrix on equispaced nodes.
template <class Real>
Matrix<std::complex<Real>> imaginary_derivative(Index n, const Real& factor) {
  auto matrix = ring_matrix<std::complex<Real>>(n);
  for (Index d = 1; d < n; ++d) {
    const Real entry = (d % 2 == 0 ? factor : -factor) / (2 * sin(pi<Real>() * std::min(d, n - d) / n));
    for (Index k = 0; k + d < n; ++k)
      matrix(k + d, k) = std::complex<Real>(0, entry), matrix(k, k + d) = std::complex<Real>(0, -entry);
  }
  return matrix;
}

}  // namespace
}  // namespace ketgrid::detail

namespace ketgrid {

template <class Real>
Matrix<Real> shift_matrix(Index n) {
  auto shift = detail::ring_matrix<Real>(n);
  for (Index j = 1; j < n; ++j) shift(j, j - 1) = 1;
  shift(0, n - 1) = n % 2 == 0 ? -1 : 1;
  return shift;
}

template <class Real>
Matrix<std::complex<Real>> shift_matrix(const Vector<Real>& phases) {
  const Index n = phases.size();
  auto shift = detail::ring_matrix<std::complex<Real>>(n);
  for (Index j = 0; j < n; ++j) {
    detail::require_finite_angle(phases[j]);
    shift(j, (j + n - 1) % n) = detail::unit_phase(phases[j]);
  }
  return shift;
}

template <class Real>
Matrix<std::complex<Real>> shift_generator(Index n) {
  return detail::imaginary_derivative<Real>(n, 2 * detail::pi<Real>() / n);
}

template <class Real>
Matrix<std::complex<Real>> lz_matrix(Index n) {
  return detail::imaginary_derivative<Real>(n, -1);
}

template <class Real>
Matrix<std::complex<Real>> lz_matrix(const Vector<Real>& nodes, Warnings* warnings) {
  const Matrix<Real> d = trigonometric_matrix(nodes, 1, warnings);
  auto lz = detail::ring_matrix<std::complex<Real>>(nodes.size());
  for (Index k = 0; k < d.size(); ++k) lz(k) = std::complex<Real>(0, -d(k));
  return lz;
}

template <class Real>
Matrix<Real> rotation_matrix(const Vector<Real>& nodes, std::type_identity_t<Real> angle) {
  using namespace detail;
  using std::atan2;
  require_finite_angle(angle);
  // Two turns are the identity. The sine and cosine reduce a large angle without loss.
  const Real reduced = abs(angle) <= 2 * pi<Real>() ? angle : 2 * atan2(sin(angle / 2), cos(angle / 2));
  Vector<Real> points = nodes;
  for (Real& point : points) point -= reduced;
  return trigonometric_interpolation(nodes, points);
}

template <class Real>
Matrix<Real> rotation_matrix(Index n, std::type_identity_t<Real> angle) {
  return rotation_matrix<Real>(equispaced<Real>(n).nodes, angle);
}

template <class Real>
Eigenbasis<Real, Real> lz_eigenbasis(Index n) {
  using namespace detail;
  Eigenbasis<Real, Real> basis{{}, ring_matrix<std::complex<Real>>(n)};
  basis.values.resize(n);
  for (Index k = 0; k < n; ++k) {
    const Index twice_m = 2 * k + 1 - n;
    basis.values[k] = Real(twice_m) / 2;
    for (Index j = 0; j < n; ++j) basis.vectors(j, k) = azimuthal_phase<Real>(twice_m, j, n) / sqrt(Real(n));
  }
  return basis;
}

template <class Real>
Eigenbasis<std::complex<Real>, Real> shift_eigenbasis(const Vector<Real>& phases) {
  using namespace detail;
  const Index n = phases.size();
  Eigenbasis<std::complex<Real>, Real> basis{Vector<std::complex<Real>>(n), ring_matrix<std::complex<Real>>(n)};
  require_finite_angle(phases.sum());
  for (Index k = 0; k < n; ++k) {
    const Real argument = (phases.sum() + 2 * pi<Real>() * k) / n;
    basis.values[k] = unit_phase(argument);
    // Row j of Δv = λv gives each component from the one before.
    basis.vectors(0, k) = 1 / sqrt(Real(n));
    for (Index j = 1; j < n; ++j)
      basis.vectors(j, k) = basis.vectors(j - 1, k) * unit_phase<Real>(phases[j] - argument);
  }
  return basis;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type.
#define KETGRID_ROTATIONS(Real)                                                  \
  template Matrix<Real> shift_matrix<Real>(Index);                               \
  template Matrix<std::complex<Real>> shift_matrix(const Vector<Real>&);         \
  template Matrix<std::complex<Real>> shift_generator<Real>(Index);              \
  template Matrix<std::complex<Real>> lz_matrix<Real>(Index);                    \
  template Matrix<std::complex<Real>> lz_matrix(const Vector<Real>&, Warnings*); \
  template Matrix<Real> rotation_matrix<Real>(Index, Real);                      \
  template Matrix<Real> rotation_matrix<Real>(const Vector<Real>&, Real);        \
  template Eigenbasis<Real, Real> lz_eigenbasis<Real>(Index);                    \
  template Eigenbasis<std::complex<Real>, Real> shift_eigenbasis(const Vector<Real>&);
// NOLINTEND(bugprone-macro-parentheses)
KETGRID_ROTATIONS(double)
KETGRID_ROTATIONS(Quad)

}  // namespace ketgrid
