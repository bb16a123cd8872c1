#include <fmt/core.h>

#include "angular/legendre_functions.hpp"
#include "angular/meridian.hpp"
#include "angular/phase.hpp"
#include "derivative/lagrange.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

template <class Real>
using ComplexVector = Vector<std::complex<Real>>;

template <class Real>
ComplexVector<Real> complex_zeros(Index size) {
  ComplexVector<Real> zeros(size);
  std::fill_n(zeros.data(), size, Real(0));
  return zeros;
}

/// matrix·vector, or with the transpose.
template <class Real>
ComplexVector<Real> real_times_complex(const Matrix<Real>& matrix, const ComplexVector<Real>& vector,
                                       bool transposed = false) {
  auto product = complex_zeros<Real>(transposed ? matrix.cols() : matrix.rows());
  for (Index j = 0; j < matrix.cols(); ++j)
    for (Index i = 0; i < matrix.rows(); ++i) product[transposed ? j : i] += matrix(i, j) * vector[transposed ? i : j];
  return product;
}

/// The factor of e^{imφ}/√(2π) in grid values on n colatitudes.
template <class Real>
ComplexVector<Real> mode_of(const ComplexVector<Real>& values, Index n, Index m) {
  const Index azimuths = values.size() / n;
  auto mode = complex_zeros<Real>(n);
  for (Index k = 0; k < azimuths; ++k) {
    const auto weight = azimuthal_phase<Real>(-2 * m, k, azimuths) * Real(sqrt(2 * pi<Real>()) / azimuths);
    for (Index j = 0; j < n; ++j) mode[j] += weight * values[j + k * n];
  }
  return mode;
}

template <class Real>
void require_sphere_values(const ComplexVector<Real>& values, Index size) {
  if (values.size() != size)
    throw InputError(fmt::format("the grid has {} points, but there are {} values", size, values.size()));
}

template <class Real>
std::array<Matrix<Real>, 3> interpolations_by_class(const Meridian<Real>& meridian, const Vector<Real>& points) {
  return {meridian.interpolation(0, points), meridian.interpolation(1, points), meridian.interpolation(2, points)};
}

}  // namespace

template <class Real>
void add_mode(const std::complex<Real>* mode, Index n, int m, Index azimuths, std::complex<Real>* values) {
  for (Index k = 0; k < azimuths; ++k) {
    const auto weight = azimuthal_phase<Real>(2 * Index{m}, k, azimuths) / Real(sqrt(2 * pi<Real>()));
    for (Index j = 0; j < n; ++j) values[j + k * n] += weight * mode[j];
  }
}

}  // namespace ketgrid::detail

namespace ketgrid {

template <class Real>
Vector<std::complex<Real>> SphereGrid<Real>::harmonic(int l, int m) const {
  using namespace detail;
  if (l < 0 || m > l || m < -l) throw InputError(fmt::format("there is no harmonic with l = {} and m = {}", l, m));
  const Matrix<Real> functions = legendre_functions(m, l, theta());
  ComplexVector<Real> mode(theta().size()), values = complex_zeros<Real>(grid_.size());
  for (Index j = 0; j < mode.size(); ++j) mode[j] = functions(j, functions.cols() - 1);
  add_mode(mode.data(), mode.size(), m, phi().size(), values.data());
  return values;
}

template <class Real>
Vector<std::complex<Real>> SphereGrid<Real>::interpolate(const Vector<Complex>& values, const Vector<Real>& theta,
                                                         const Vector<Real>& phi) const {
  using namespace detail;
  require_sphere_values(values, grid_.size());
  if (theta.size() != phi.size())
    throw InputError(fmt::format("there are {} values of theta and {} of phi", theta.size(), phi.size()));
  for (Index p = 0; p < phi.size(); ++p)
    if (!isfinite(phi[p]) || !(theta[p] > -1e-14 && theta[p] < pi<Real>() + 1e-14))
      throw InputError(fmt::format("point {} is not on the sphere: theta = {}, phi = {}", p + 1, to_double(theta[p]),
                                   to_double(phi[p])));
  const auto bases = interpolations_by_class(*meridian_, theta);
  const int top = static_cast<int>(this->phi().size() / 2);
  auto result = complex_zeros<Real>(theta.size());
  for (int m = -top; m <= top; ++m) {
    const auto mode = real_times_complex(bases[interpolation_class(m)], mode_of(values, this->theta().size(), m));
    for (Index p = 0; p < phi.size(); ++p)
      result[p] += mode[p] * unit_phase<Real>(m * phi[p]) / Real(sqrt(2 * pi<Real>()));
  }
  return result;
}

template <class Real>
Vector<std::complex<Real>> SphereGrid<Real>::to_coefficients(const Vector<Complex>& values) const {
  using namespace detail;
  require_sphere_values(values, grid_.size());
  const int top = max_degree();
  const auto gauss = gauss_colatitudes<Real>(theta().size());
  const auto to_gauss = interpolations_by_class(*meridian_, gauss.theta);
  Vector<Complex> coefficients(square(Index{top} + 1));
  for (int m = -top; m <= top; ++m) {
    auto mode = real_times_complex(to_gauss[interpolation_class(m)], mode_of(values, theta().size(), m));
    for (Index j = 0; j < mode.size(); ++j) mode[j] *= gauss.weights[j];
    const auto overlaps = real_times_complex(legendre_functions(m, top, gauss.theta), mode, true);
    for (Index l = std::abs(m); l <= top; ++l) coefficients[l * l + l + m] = overlaps[l - std::abs(m)];
  }
  return coefficients;
}

template <class Real>
Vector<std::complex<Real>> SphereGrid<Real>::to_values(const Vector<Complex>& coefficients) const {
  using namespace detail;
  const int top = max_degree();
  if (coefficients.size() != square(Index{top} + 1))
    throw InputError(
        fmt::format("degrees up to {} have {} coefficients, not {}", top, square(Index{top} + 1), coefficients.size()));
  auto values = complex_zeros<Real>(grid_.size());
  for (int m = -top; m <= top; ++m) {
    Vector<Complex> column(top + 1 - std::abs(m));
    for (Index l = std::abs(m); l <= top; ++l) column[l - std::abs(m)] = coefficients[l * l + l + m];
    const auto mode = real_times_complex(legendre_functions(m, top, theta()), column);
    add_mode(mode.data(), mode.size(), m, phi().size(), values.data());
  }
  return values;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type.
#define KETGRID_HARMONICS(Real)                                                                                      \
  template void detail::add_mode(const std::complex<Real>*, Index, int, Index, std::complex<Real>*);                 \
  template Vector<std::complex<Real>> SphereGrid<Real>::harmonic(int, int) const;                                    \
  template Vector<std::complex<Real>> SphereGrid<Real>::interpolate(const Vector<std::complex<Real>>&,               \
                                                                    const Vector<Real>&, const Vector<Real>&) const; \
  template Vector<std::complex<Real>> SphereGrid<Real>::to_coefficients(const Vector<std::complex<Real>>&) const;    \
  template Vector<std::complex<Real>> SphereGrid<Real>::to_values(const Vector<std::complex<Real>>&) const;
// NOLINTEND(bugprone-macro-parentheses)
KETGRID_HARMONICS(double)
KETGRID_HARMONICS(Quad)

}  // namespace ketgrid
