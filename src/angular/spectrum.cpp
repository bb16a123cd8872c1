#include <fmt/core.h>

#include <algorithm>

#include "angular/block_spectrum.hpp"
#include "angular/legendre_functions.hpp"
#include "angular/phase.hpp"
#include "core/blas.hpp"
#include "core/threads.hpp"
#include "ketgrid/errors.hpp"
#include "nodes/count.hpp"

namespace ketgrid::detail {
namespace {

template <class Real>
Real magnitude_squared(const std::complex<Real>& z) {
  return square(z.real()) + square(z.imag());
}

/// The sine of the angle between a vector and a sampled harmonic; 1 if that vanishes at all n nodes.
template <class Real>
double angle_to_harmonic(const std::complex<Real>* vector, const Real* harmonic, Index n) {
  Real vector_norm = 0, harmonic_norm = 0, distance = 0;
  std::complex<Real> overlap;
  for (Index j = 0; j < n; ++j) {
    vector_norm += magnitude_squared(vector[j]);
    harmonic_norm += square(harmonic[j]);
    overlap += harmonic[j] * vector[j];
  }
  if (harmonic_norm < epsilon<Real>) return 1;
  overlap /= harmonic_norm;
  for (Index j = 0; j < n; ++j) distance += magnitude_squared(vector[j] - overlap * harmonic[j]);
  return to_double(sqrt(distance / vector_norm));
}

/// Writes the states of this m, measured against the harmonics.
template <class Real>
void measure_block(const Meridian<Real>& meridian, int m, SphereState<Real>* states) {
  constexpr bool quad = std::is_same_v<Real, Quad>;
  constexpr double value_tolerance = quad ? 1e-18 : 1e-9, vector_tolerance = quad ? 1e-16 : 1e-8;
  const int n = static_cast<int>(meridian.theta.size());
  const auto pairs = solve_block(meridian, m);
  const Matrix<Real> harmonics = legendre_functions(m, m + n - 1, meridian.theta);
  for (int k = 0; k < n; ++k) {
    const int l = m + k;
    const Index casimir = Index{l} * (l + 1);
    const double error = to_double(sqrt(magnitude_squared(pairs.values[k] - Real(casimir))));
    const double angle = angle_to_harmonic(&pairs.vectors(0, k), &harmonics(0, k), n);
    const bool exact = error <= value_tolerance * std::max<Index>(casimir, 1) && angle <= vector_tolerance;
    states[k] = {pairs.values[k], l, m, casimir + m + 1, error, angle, exact};
  }
}

/// Whether degree l would be exact without rounding, on any n nodes.
bool exact_in_theory(SphereScheme scheme, Index n, int l) {
  if (scheme == SphereScheme::cotangent) return l <= n - 2 && (n - l) % 2 == 0;
  return scheme == SphereScheme::legendre ? l < n : 2 * l < n;
}

template <class Real>
void warn_of_defects(const Meridian<Real>& meridian, const std::vector<SphereState<Real>>& states, Warnings& warnings) {
  const Index n = meridian.theta.size();
  Index complex = 0, negative = 0, exact = 0, promised = 0, lost = 0;
  double worst = 0;
  for (const auto& state : states) {
    complex += state.eigenvalue.imag() != 0;
    negative += !state.exact && state.eigenvalue.real() < -1e-9;
    exact += state.exact;
    if (!exact_in_theory(meridian.scheme, n, state.l)) continue;
    ++promised, lost += !state.exact;
    worst = std::max(worst, state.error);
  }
  if (complex > 0)
    warnings.push_back(fmt::format("{} eigenvalues are complex: the matrix is not normal on these nodes", complex));
  if (negative > 0) warnings.push_back(fmt::format("{} eigenvalues have a negative real part", negative));
  if (lost > 0)
    warnings.push_back(fmt::format(
        "rounding spoils {} of the {} states that are exact in theory; their eigenvalues are off by up to {:.1e}", lost,
        promised, worst));
  if (meridian.scheme == SphereScheme::cotangent && n % 2 == 1)
    warnings.push_back(
        fmt::format("{} states are exact where Campos and Pimentel claim {} for eq. 35; the legendre scheme gives {}",
                    exact, square(n + 1), square(n)));
}

/// The factor that gives the interpolant of `vector` norm 1 and a positive overlap with the harmonic.
template <class Real>
std::complex<Real> normalising_factor(const std::complex<Real>* vector, const Real* harmonic,
                                      const Matrix<Real>& to_gauss, const Vector<Real>& weights) {
  Real norm = 0;
  for (Index i = 0; i < to_gauss.rows(); ++i) {
    std::complex<Real> value;
    for (Index j = 0; j < to_gauss.cols(); ++j) value += to_gauss(i, j) * vector[j];
    norm += weights[i] * magnitude_squared(value);
  }
  std::complex<Real> overlap;
  for (Index j = 0; j < to_gauss.cols(); ++j) overlap += harmonic[j] * std::conj(vector[j]);
  if (magnitude_squared(overlap) == 0) overlap = 1;
  return overlap / Real(sqrt(norm * magnitude_squared(overlap)));
}

}  // namespace
}  // namespace ketgrid::detail

namespace ketgrid {

template <class Real>
std::vector<SphereState<Real>> SphereGrid<Real>::spectrum(Warnings* warnings) const {
  using namespace detail;
  const Index n = theta().size(), top = phi().size() / 2;
  require_room("the spectrum", static_cast<double>(size()), sizeof(SphereState<Real>));
  std::vector<SphereState<Real>> states(size());
  const SerialBlas serial;
  parallel_for(top + 1, [&](Index m) { measure_block(*meridian_, static_cast<int>(m), &states[m * n]); });
  for (Index k = n; k < (top + 1) * n; ++k) {
    SphereState<Real>& mirror = states[k + top * n] = states[k];
    mirror.m = -mirror.m;
    mirror.s += 2 * mirror.m;
  }
  std::sort(states.begin(), states.end(), [](const auto& a, const auto& b) {
    return a.eigenvalue.real() != b.eigenvalue.real() ? a.eigenvalue.real() < b.eigenvalue.real() : a.s < b.s;
  });
  if (warnings != nullptr) warn_of_defects(*meridian_, states, *warnings);
  return states;
}

template <class Real>
Matrix<std::complex<Real>> SphereGrid<Real>::eigenvectors(int m) const {
  using namespace detail;
  const Index n = theta().size(), top = phi().size() / 2;
  if (m > top || m < -top) throw InputError(fmt::format("this grid holds m = -{} to {}, not {}", top, top, m));
  require_room("the eigenvectors", static_cast<double>(size()) * n, sizeof(Complex));
  auto pairs = solve_block(*meridian_, std::abs(m));
  const auto gauss = gauss_colatitudes<Real>(n + 2);
  const Matrix<Real> to_gauss = meridian_->interpolation(m, gauss.theta);
  const Matrix<Real> harmonics = legendre_functions(m, static_cast<int>(std::abs(m) + n - 1), theta());
  Matrix<Complex> vectors(size(), n);
  std::fill_n(vectors.data(), vectors.size(), Real(0));
  for (Index k = 0; k < n; ++k) {
    const Complex factor = normalising_factor(&pairs.vectors(0, k), &harmonics(0, k), to_gauss, gauss.weights);
    for (Index j = 0; j < n; ++j) pairs.vectors(j, k) *= factor;
    add_mode(&pairs.vectors(0, k), n, m, phi().size(), &vectors(0, k));
  }
  return vectors;
}

template std::vector<SphereState<double>> SphereGrid<double>::spectrum(Warnings*) const;
template std::vector<SphereState<Quad>> SphereGrid<Quad>::spectrum(Warnings*) const;
template Matrix<std::complex<double>> SphereGrid<double>::eigenvectors(int) const;
template Matrix<std::complex<Quad>> SphereGrid<Quad>::eigenvectors(int) const;

}  // namespace ketgrid
