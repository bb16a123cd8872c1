#include "linalg/lowest_value.hpp"

#include <algorithm>
#include <utility>

#include "core/hermitian.hpp"
#include "core/scalar.hpp"

namespace ketgrid::detail {
namespace {

/// Jacobi's method is the quicker one up to so many rows.
constexpr Index most_jacobi_rows = 4;
/// A matrix is graded if its largest entry exceeds one on the diagonal by this factor.
constexpr double graded_contrast = 1e6;

double modulus(double value) { return abs(value); }
double modulus(Complex value) { return abs(value.real()) + abs(value.imag()); }

/// One rotation of Jacobi's method, which keeps the relative accuracy of a graded matrix (Demmel and Veselić). Returns
/// false if the entry cannot move the lowest eigenvalue by more than rounding.
template <class Scalar>
bool annihilate(Matrix<Scalar>& a, Index p, Index q, Vector<double>& noise, double share) {
  if (a(q, p) == 0.0) return false;
  const double first = std::real(a(p, p)), second = std::real(a(q, q)), coupling = abs(a(q, p));
  const double half_gap = (second - first) / 2;
  const double ratio = abs(half_gap) / coupling;
  constexpr double large_ratio = 1e100;  // Its square stays in range.
  const double tangent = std::copysign(1 / (ratio + (ratio < large_ratio ? sqrt(1 + square(ratio)) : ratio)), half_gap);
  const double shift = tangent * coupling;
  if (abs(shift) <= epsilon<double> / 8 * std::min(abs(first), abs(second))) return false;
  const double cosine = 1 / sqrt(1 + square(tangent)), sine = tangent * cosine;
  const Scalar turn = sine * a(q, p) / coupling, back = Eigen::numext::conj(turn);
  for (Index k = 0; k < a.rows(); ++k) {
    const Scalar with_p = a(k, p), with_q = a(k, q);
    if (k == p || k == q || (with_p == 0.0 && with_q == 0.0)) continue;
    a(p, k) = Eigen::numext::conj(a(k, p) = cosine * with_p - turn * with_q);
    a(q, k) = Eigen::numext::conj(a(k, q) = back * with_p + cosine * with_q);
  }
  a(p, p) = first - shift;
  a(q, q) = second + shift;
  a(p, q) = a(q, p) = 0;
  const double moved = square(sine) * (noise[q] - noise[p]), added = 2 * share * abs(shift);
  noise[p] += moved + added;
  noise[q] += added - moved;
  return true;
}

template <class Scalar>
LowestValue lowest_of(Matrix<Scalar> a, Vector<double> noise, double share) {
  constexpr int most_sweeps = 30;
  constexpr double reduction_ulps = 8;
  const Index n = a.rows();
  double largest = 0;
  for (Index k = 0; k < a.size(); ++k) largest = std::max(largest, modulus(a(k)));
  if (n > most_jacobi_rows && largest < graded_contrast * a.diagonal().real().cwiseAbs().minCoeff()) {
    std::vector<double> values(n);
    hermitian_eigenpairs(n, a.data(), values.data(), false);
    return {values[0],
            noise.maxCoeff() + (share + reduction_ulps * epsilon<double>)*std::max(-values[0], values[n - 1])};
  }
  bool rotated = true;
  for (int sweep = 0; sweep < most_sweeps && std::exchange(rotated, false); ++sweep) {
    for (Index p = 0; p < n; ++p) {
      for (Index q = p + 1; q < n; ++q) rotated |= annihilate(a, p, q, noise, share);
    }
  }
  LowestValue lowest{a.diagonal().real().minCoeff()};
  for (Index k = 0; k < n; ++k) lowest.error = std::max(lowest.error, lowest.value - (std::real(a(k, k)) - noise[k]));
  lowest.error += 2 * epsilon<double> * abs(lowest.value);
  return lowest;
}

}  // namespace

LowestValue lowest_value(ComplexMatrix matrix, Vector<double> noise, double share) {
  if (matrix.imag().isZero(0)) return lowest_of<double>(matrix.real(), std::move(noise), share);
  return lowest_of(std::move(matrix), std::move(noise), share);
}

double lowest_value(ComplexMatrix matrix) {
  const Index n = matrix.rows();
  return lowest_value(std::move(matrix), Vector<double>::Zero(n), 0).value;
}

ComplexMatrix function_of_matrix(ComplexMatrix matrix, const std::function<double(double)>& f) {
  std::vector<double> values(matrix.rows());
  hermitian_eigenpairs(matrix.rows(), matrix.data(), values.data());
  ComplexMatrix scaled = matrix.adjoint();
  for (Index k = 0; k < scaled.rows(); ++k) scaled.row(k) *= f(values[k]);
  return times(matrix, scaled);
}

}  // namespace ketgrid::detail
