#include "angular/block_spectrum.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <numeric>

#include "core/factorisations.hpp"
#include "core/hermitian.hpp"
#include "core/scalar.hpp"
#include "derivative/lagrange.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

template <class Real>
using BlockPairs = Eigenbasis<std::complex<Real>, Real>;

/// Orthonormal eigenvectors of the symmetric block, by increasing eigenvalue.
Matrix<double> symmetric_vectors(const Meridian<double>& meridian, int m) {
  const Index n = meridian.theta.size();
  Vector<double> values(n);
  if (meridian.scheme == SphereScheme::legendre) {
    Matrix<double> block = meridian.block(meridian.symmetric, m);
    hermitian_eigenpairs(n, block.data(), values.data());
    return block;
  }
  // The first node of eq. 33 falls like 1/N², so D̃ᵀD̃ + m²/sin²θ is never formed: it is GᵀG for G = [D̃; m/sin θ].
  Matrix<double> stacked = Matrix<double>::Zero(2 * n, n), rows(n, n), vectors(n, n);
  stacked.topRows(n) = meridian.factor;
  for (Index j = 0; j < n; ++j) stacked(n + j, j) = m / meridian.sine[j];
  right_singular_pairs(2 * n, n, stacked.data(), values.data(), rows.data());
  for (Index k = 0; k < n; ++k) vectors.col(k) = rows.row(n - 1 - k);
  return vectors;
}

Matrix<Quad> symmetric_vectors(const Meridian<Quad>& meridian, int m) {
  return Eigen::SelfAdjointEigenSolver<Matrix<Quad>>(meridian.block(meridian.symmetric, m)).eigenvectors();
}

/// Eigenvalues are Rayleigh quotients, which do not feel the huge entries near the poles where the vectors vanish.
template <class Real>
BlockPairs<Real> symmetric_pairs(const Meridian<Real>& meridian, int m) {
  const Index n = meridian.theta.size();
  const Matrix<Real> vectors = symmetric_vectors(meridian, m);
  const bool factored = meridian.factor.size() > 0;
  const Matrix<Real> images = matrix_product(factored ? meridian.factor : meridian.symmetric[m % 2], vectors);
  BlockPairs<Real> pairs{Vector<std::complex<Real>>(n), Matrix<std::complex<Real>>(n, n)};
  for (Index k = 0; k < n; ++k) {
    Real energy = 0, norm = 0;
    for (Index j = 0; j < n; ++j) {
      energy += images(j, k) * (factored ? images(j, k) : vectors(j, k)) + square(m * vectors(j, k) / meridian.sine[j]);
      norm += square(vectors(j, k));
      pairs.vectors(j, k) = meridian.similarity[j] * vectors(j, k);
    }
    pairs.values[k] = energy / norm;
  }
  return pairs;
}

/// For each l = m + k, which eigenvalue stands for it: the nearest to l(l+1) if that is close, else the lowest left
/// over.
std::vector<Index> assign_degrees(const Vector<double>& real, const Vector<double>& imaginary, int m) {
  const Index n = real.size();
  std::vector<Index> unused(n), chosen(n, -1);
  std::iota(unused.begin(), unused.end(), 0);
  std::ranges::stable_sort(unused, {}, [&](Index j) { return real[j]; });
  for (Index k = 0; k < n; ++k) {
    const auto l = static_cast<double>(m + k);
    const auto distance = [&](Index j) { return std::hypot(real[j] - l * (l + 1), imaginary[j]); };
    const auto nearest = std::ranges::min_element(unused, {}, distance);
    if (distance(*nearest) > (l + 1) / 10) continue;
    chosen[k] = *nearest;
    unused.erase(nearest);
  }
  auto next = unused.begin();
  for (Index& choice : chosen)
    if (choice < 0) choice = *next++;
  return chosen;
}

BlockPairs<double> general_pairs(const Meridian<double>& meridian, int m) {
  const Index n = meridian.theta.size();
  Matrix<double> block = checked_finite(meridian.block(meridian.kinetic, m), 2), vectors(n, n);
  Vector<double> real(n), imaginary(n);
  real_eigenpairs(n, block.data(), real.data(), imaginary.data(), vectors.data());
  const auto chosen = assign_degrees(real, imaginary, m);
  BlockPairs<double> pairs{Vector<Complex>(n), Matrix<Complex>(n, n)};
  for (Index k = 0; k < n; ++k) {
    const Index c = chosen[k];
    pairs.values[k] = {real[c], imaginary[c]};
    for (Index j = 0; j < n; ++j)
      pairs.vectors(j, k) = imaginary[c] < 0 ? Complex(vectors(j, c - 1), -vectors(j, c))
                                             : Complex(vectors(j, c), imaginary[c] > 0 ? vectors(j, c + 1) : 0);
  }
  return pairs;
}

}  // namespace

template <class Real>
BlockPairs<Real> solve_block(const Meridian<Real>& meridian, int m) {
  if (meridian.has_symmetric_form()) return symmetric_pairs(meridian, m);
  if constexpr (std::is_same_v<Real, double>)
    return general_pairs(meridian, m);
  else
    throw InputError("on these nodes L^2 has no symmetric form, and its spectrum is available in double only");
}

template BlockPairs<double> solve_block(const Meridian<double>&, int);
template BlockPairs<Quad> solve_block(const Meridian<Quad>&, int);

}  // namespace ketgrid::detail
