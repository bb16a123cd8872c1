#include <fmt/core.h>

#include "angular/meridian.hpp"
#include "angular/phase.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/nodes.hpp"

namespace ketgrid::detail {
namespace {

template <class Real>
Index checked_azimuth_count(const Meridian<Real>& meridian, Index n_phi) {
  const Index n = meridian.theta.size();
  const SphereScheme scheme = meridian.scheme;
  const Index top = scheme == SphereScheme::trigonometric ? (n - 1) / 2 : scheme == SphereScheme::legendre ? n - 1 : n;
  if (n_phi == 0) return 2 * top + 1;
  if (n_phi < 2 * top + 1)
    throw InputError(
        fmt::format("{} phi nodes are too few: on {} theta nodes this scheme reaches l = {}, and m = -{} to {} "
                    "need an odd number of at least {}",
                    n_phi, n, top, top, top, 2 * top + 1));
  if (n_phi % 2 == 0)
    throw InputError(
        fmt::format("the number of phi nodes must be odd, not {}: an even number carries half-integer m, "
                    "and harmonics have none",
                    n_phi));
  return n_phi;
}

/// parts[0] along θ on the modes of even m, and parts[1] on those of odd m.
template <class Real>
TensorOperator<Real> by_parity(const TensorGrid<Real>& grid, SphereScheme scheme,
                               const std::array<Matrix<Real>, 2>& parts) {
  auto even = grid.along(0, parts[0]);
  if (scheme != SphereScheme::legendre) return even;
  // Half a turn multiplies e^{imφ} by (−1)ᵐ.
  const auto odd_modes = (1 - grid.along(1, rotation_matrix<Real>(grid.axes()[1].nodes.size(), pi<Real>()))) / 2;
  return even + (grid.along(0, parts[1]) - even) * odd_modes;
}

template <class Real, class Function>
TensorOperator<Real> function_of_axis(const TensorGrid<Real>& grid, int axis, const Function& value_at_node) {
  const Index n = grid.axes()[0].nodes.size();
  Vector<Real> values(grid.size());
  for (Index r = 0; r < values.size(); ++r) values[r] = value_at_node(axis == 0 ? r % n : r / n);
  return grid.diagonal(values);
}

template <class Real>
TensorOperator<Real> l2_from(const TensorGrid<Real>& grid, const Meridian<Real>& meridian,
                             const std::array<Matrix<Real>, 2>& parts) {
  const auto centrifugal = function_of_axis(grid, 0, [&](Index j) { return -1 / square(meridian.sine[j]); });
  return by_parity(grid, meridian.scheme, parts) + centrifugal * grid.derivative(1, 2);
}

/// The component of L along the direction (x, y, 0): i((x sin φ − y cos φ)∂θ + (x cos φ + y sin φ) cot θ ∂φ).
template <class Real>
TensorOperator<Real> transverse_component(const TensorGrid<Real>& grid, const Meridian<Real>& meridian, int x, int y) {
  const Vector<Real>& phi = grid.axes()[1].nodes;
  const auto polar = function_of_axis(grid, 1, [&](Index k) { return x * sin(phi[k]) - y * cos(phi[k]); });
  const auto azimuthal = function_of_axis(grid, 1, [&](Index k) { return x * cos(phi[k]) + y * sin(phi[k]); });
  const auto cotangent = function_of_axis(grid, 0, [&](Index j) { return cos(meridian.theta[j]) / meridian.sine[j]; });
  return std::complex<Real>(0, 1) *
         (polar * by_parity(grid, meridian.scheme, meridian.derivative) + azimuthal * cotangent * grid.derivative(1));
}

template <class Real>
void require_symmetric_form(const Meridian<Real>& meridian) {
  if (!meridian.has_symmetric_form())
    throw InputError("L^2 has a symmetric form only on the default nodes of the trigonometric and legendre schemes");
}

}  // namespace
}  // namespace ketgrid::detail

namespace ketgrid {

template <class Real>
SphereGrid<Real>::SphereGrid(std::shared_ptr<const detail::Meridian<Real>> meridian, Index n_phi)
    : meridian_(std::move(meridian)),
      grid_({{meridian_->theta, Basis::polynomial},
             {equispaced<Real>(detail::checked_azimuth_count(*meridian_, n_phi)).nodes, Basis::fourier}}) {}

template <class Real>
SphereGrid<Real>::SphereGrid(SphereScheme scheme, Index n_theta, Index n_phi)
    : SphereGrid(std::make_shared<detail::Meridian<Real>>(scheme, n_theta), n_phi) {}

template <class Real>
SphereGrid<Real>::SphereGrid(SphereScheme scheme, const Vector<Real>& theta, Index n_phi, Warnings* warnings)
    : SphereGrid(std::make_shared<detail::Meridian<Real>>(scheme, theta, warnings), n_phi) {}

template <class Real>
TensorOperator<Real> SphereGrid<Real>::l2() const {
  return detail::l2_from(grid_, *meridian_, meridian_->kinetic);
}

template <class Real>
Matrix<Real> SphereGrid<Real>::l2_block(int m) const {
  return meridian_->block(meridian_->kinetic, m);
}

template <class Real>
TensorOperator<Real> SphereGrid<Real>::l2_symmetric() const {
  detail::require_symmetric_form(*meridian_);
  return detail::l2_from(grid_, *meridian_, meridian_->symmetric);
}

template <class Real>
Vector<Real> SphereGrid<Real>::similarity() const {
  detail::require_symmetric_form(*meridian_);
  Vector<Real> diagonal(grid_.size());
  for (Index r = 0; r < diagonal.size(); ++r) diagonal[r] = meridian_->similarity[r % theta().size()];
  return diagonal;
}

template <class Real>
TensorOperator<Real> SphereGrid<Real>::lx() const {
  return detail::transverse_component(grid_, *meridian_, 1, 0);
}

template <class Real>
TensorOperator<Real> SphereGrid<Real>::ly() const {
  return detail::transverse_component(grid_, *meridian_, 0, 1);
}

template <class Real>
TensorOperator<Real> SphereGrid<Real>::lz() const {
  return Complex(0, -1) * grid_.derivative(1);
}

template <class Real>
TensorOperator<Real> SphereGrid<Real>::raising() const {
  return lx() + Complex(0, 1) * ly();
}

template <class Real>
TensorOperator<Real> SphereGrid<Real>::lowering() const {
  return lx() - Complex(0, 1) * ly();
}

template <class Real>
int SphereGrid<Real>::max_degree() const {
  const int n = static_cast<int>(theta().size());
  return meridian_->scheme == SphereScheme::trigonometric ? (n - 1) / 2 : n - 1;
}

#define KETGRID_SPHERE_OPERATORS(Real)                                                        \
  template SphereGrid<Real>::SphereGrid(SphereScheme, Index, Index);                          \
  template SphereGrid<Real>::SphereGrid(SphereScheme, const Vector<Real>&, Index, Warnings*); \
  template TensorOperator<Real> SphereGrid<Real>::l2() const;                                 \
  template Matrix<Real> SphereGrid<Real>::l2_block(int) const;                                \
  template TensorOperator<Real> SphereGrid<Real>::l2_symmetric() const;                       \
  template Vector<Real> SphereGrid<Real>::similarity() const;                                 \
  template TensorOperator<Real> SphereGrid<Real>::lx() const;                                 \
  template TensorOperator<Real> SphereGrid<Real>::ly() const;                                 \
  template TensorOperator<Real> SphereGrid<Real>::lz() const;                                 \
  template TensorOperator<Real> SphereGrid<Real>::raising() const;                            \
  template TensorOperator<Real> SphereGrid<Real>::lowering() const;                           \
  template int SphereGrid<Real>::max_degree() const;
KETGRID_SPHERE_OPERATORS(double)
KETGRID_SPHERE_OPERATORS(Quad)

}  // namespace ketgrid
