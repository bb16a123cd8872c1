#include "linalg/band_pencil.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "linalg/krylov.hpp"

namespace ketgrid::detail {
namespace {

/// Within √2 of the modulus, and far cheaper.
double taxicab(Complex z) { return abs(z.real()) + abs(z.imag()); }

template <class Real>
std::complex<Real> run_product(const std::vector<Complex>& run, const Complex* x) {
  Real real = 0;
  Real imaginary = 0;
  for (std::size_t k = 0; k < run.size(); ++k) {
    real += Real(run[k].real()) * x[k].real() - Real(run[k].imag()) * x[k].imag();
    imaginary += Real(run[k].real()) * x[k].imag() + Real(run[k].imag()) * x[k].real();
  }
  return {real, imaginary};
}

/// Gram–Schmidt on the columns, in the inner product of their images.
void orthonormalise_images(ComplexMatrix& block, const std::function<ComplexVector(const ComplexVector&)>& embedding) {
  std::vector<ComplexVector> images;
  for (Index j = 0; j < block.cols(); ++j) {
    ComplexVector image = embedding(block.col(j));
    for (Index k = 0; k < j; ++k) {
      const Complex overlap = images[k].dot(image);
      image -= overlap * images[k];
      block.col(j) -= overlap * block.col(k);
    }
    const double norm = image.norm();
    block.col(j) /= norm;
    images.emplace_back(image / norm);
  }
}

/// Errors in the entries of different rows are mostly independent, but equal elements repeat theirs.
double rounding_effect(const BandPencil& pencil, const Eigentriple& triple) {
  // The parts that are charged of the plain sum, for errors that repeat, and of the root of the sum of squares.
  constexpr int repeated_divisor = 16, independent_divisor = 2;
  const auto magnitudes = pencil.magnitudes(triple.right, triple.value);
  double sum = 0;
  double squares = 0;
  for (Index i = 0; i < pencil.size(); ++i) {
    const double effect = magnitudes[i] * taxicab(triple.left(i));
    sum += effect;
    squares += square(effect);
  }
  return epsilon<double> * (sum / repeated_divisor + sqrt(squares) / independent_divisor + abs(triple.value));
}

/// The eigentriples of the pencil projected on the columns of `right` and `left`.
std::vector<Eigentriple> project_pencil(const BandPencil& pencil, Complex shift, const ComplexMatrix& right,
                                        const ComplexMatrix& left) {
  const Index count = right.cols();
  const ComplexLu overlap(times(left, pencil.weighted(right), Transpose::adjoint));
  const ComplexMatrix dual = times(left, overlap.solve(ComplexMatrix::Identity(count, count), Transpose::adjoint));
  const ComplexMatrix small = times(dual, pencil.shifted(right, shift), Transpose::adjoint);
  std::vector<Eigentriple> triples(count);
  double coupling = 0;
  double rounding = 0;
  for (Index j = 0; j < count; ++j) {
    triples[j] = {shift + small(j, j), right.col(j), dual.col(j)};
    triples[j].rounding = rounding_effect(pencil, triples[j]);
    rounding = std::max(rounding, triples[j].rounding);
    for (Index k = 0; k < count; ++k) coupling += k == j ? 0 : abs(small(j, k));
  }
  if (coupling <= rounding || !small.allFinite()) {
    for (auto& triple : triples) triple.rounding += coupling;
    return triples;
  }
  const auto eigen = general_eigen(small, true);
  const auto inverse = ComplexLu(eigen.right).solve(ComplexMatrix::Identity(count, count), Transpose::adjoint);
  const auto rights = times(right, eigen.right);
  const auto lefts = times(dual, inverse);
  for (Index j = 0; j < count; ++j) {
    triples[j] = {shift + eigen.values(j), rights.col(j), lefts.col(j)};
    // A perturbation δ moves a defective pair by √(δ·coupling), where the first-order bound has no limit.
    triples[j].rounding = std::min(rounding_effect(pencil, triples[j]), rounding + 2 * sqrt(rounding * coupling));
  }
  return triples;
}

}  // namespace

BandPencil::BandPencil(std::vector<Row> rows) : rows_(std::move(rows)) {
  for (Index i = 0; i < size(); ++i) {
    lower_ = std::max(lower_, static_cast<int>(i - rows_[i].first));
    upper_ = std::max(upper_, static_cast<int>(rows_[i].first + std::ssize(rows_[i].a) - 1 - i));
  }
}

ComplexMatrix BandPencil::shifted(const ComplexMatrix& x, Complex shift) const {
  ComplexMatrix result(size(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < size(); ++i) {
      const Complex* start = &x(rows_[i].first, j);
      result(i, j) = Complex(run_product<long double>(rows_[i].a, start) -
                             std::complex<long double>(shift) * run_product<long double>(rows_[i].b, start));
    }
  }
  return result;
}

ComplexMatrix BandPencil::weighted(const ComplexMatrix& x) const {
  ComplexMatrix result(size(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < size(); ++i) result(i, j) = run_product<double>(rows_[i].b, &x(rows_[i].first, j));
  }
  return result;
}

ComplexMatrix BandPencil::weighted_adjoint(const ComplexMatrix& y) const {
  ComplexMatrix result = ComplexMatrix::Zero(size(), y.cols());
  for (Index j = 0; j < y.cols(); ++j) {
    for (Index i = 0; i < size(); ++i) {
      const auto& row = rows_[i];
      for (Index k = 0; k < std::ssize(row.b); ++k) result(row.first + k, j) += std::conj(row.b[k]) * y(i, j);
    }
  }
  return result;
}

std::vector<double> BandPencil::magnitudes(const ComplexVector& x, Complex shift) const {
  std::vector<double> result(size());
  const double size_of_shift = abs(shift);
  for (Index i = 0; i < size(); ++i) {
    const auto& row = rows_[i];
    for (Index k = 0; k < std::ssize(row.a); ++k) {
      const double entry = taxicab(row.a[k]) + (row.b.empty() ? 0 : size_of_shift * taxicab(row.b[k]));
      result[i] += entry * taxicab(x(row.first + k));
    }
  }
  return result;
}

BandPencil::Factors::Factors(const BandPencil& pencil, Complex shift)
    : row_scales_(pencil.size()), lu_(scaled_band(pencil, shift), pencil.lower_, pencil.upper_) {}

ComplexMatrix BandPencil::Factors::scaled_band(const BandPencil& pencil, Complex shift) {
  const int diagonal = pencil.lower_ + pencil.upper_;
  ComplexMatrix band = ComplexMatrix::Zero(diagonal + pencil.lower_ + 1, pencil.size());
  std::vector<Complex> run;
  for (Index i = 0; i < pencil.size(); ++i) {
    const auto& row = pencil.rows_[i];
    run = row.a;
    for (std::size_t k = 0; k < row.b.size(); ++k) run[k] -= shift * row.b[k];
    double largest = 0;
    for (const Complex entry : run) largest = std::max(largest, taxicab(entry));
    row_scales_[i] = largest > 0 ? std::ldexp(1.0, -std::ilogb(largest)) : 1;
    for (Index k = 0; k < std::ssize(run); ++k) {
      band(diagonal + i - row.first - k, row.first + k) = run[k] * row_scales_[i];
    }
  }
  return band;
}

void BandPencil::Factors::scale(ComplexMatrix& block) const {
  for (Index j = 0; j < block.cols(); ++j) {
    for (Index i = 0; i < block.rows(); ++i) block(i, j) *= row_scales_[i];
  }
}

ComplexMatrix BandPencil::Factors::solve(ComplexMatrix right_sides) const {
  scale(right_sides);
  return lu_.solve(std::move(right_sides));
}

ComplexMatrix BandPencil::Factors::solve_adjoint(ComplexMatrix right_sides) const {
  auto result = lu_.solve(std::move(right_sides), Transpose::adjoint);
  scale(result);
  return result;
}

std::vector<Eigentriple> polish_cluster(const BandPencil& pencil, std::span<const Complex> estimates, double gap,
                                        const std::function<ComplexVector(const ComplexVector&)>& embedding) {
  const auto count = std::ssize(estimates);
  const Complex centre = std::accumulate(estimates.begin(), estimates.end(), Complex()) / static_cast<double>(count);
  // The shift stands off by a share of the gap: further from a cluster, so that no member of it swamps the others.
  constexpr Complex direction(0.6, 0.8);
  constexpr double cluster_share = 1e-3, lone_share = 1e-7;
  constexpr int most_steps = 10;
  const Complex shift = centre + direction * gap * (count > 1 ? cluster_share : lone_share);
  const BandPencil::Factors factors(pencil, shift);
  ComplexMatrix right = seeded_block(pencil.size(), count, 1);
  ComplexMatrix left = factors.solve_adjoint(seeded_block(pencil.size(), count, 2));
  std::vector<Eigentriple> triples;
  for (int step = 0; step < most_steps; ++step) {
    right = factors.solve(pencil.weighted(right));
    orthonormalise_images(right, embedding);
    if (step > 0) left = factors.solve_adjoint(pencil.weighted_adjoint(left));
    orthonormalise_images(left, [](const ComplexVector& vector) { return vector; });
    if (step == 0) continue;
    const auto previous = std::exchange(triples, project_pencil(pencil, centre, right, left));
    for (auto& triple : triples) {
      double change = infinity;
      for (const auto& old : previous) change = std::min(change, abs(old.value - triple.value));
      triple.iteration = change > triple.rounding ? change : 0;
    }
    if (std::ranges::all_of(triples, [](const Eigentriple& triple) { return triple.iteration == 0; })) break;
  }
  return triples;
}

}  // namespace ketgrid::detail
