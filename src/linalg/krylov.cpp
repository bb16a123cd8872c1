#include "linalg/krylov.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/fortran.hpp"
#include "core/noise.hpp"

extern "C" void KETGRID_BLAS(zgemv_)(const char*, const int*, const int*, const std::complex<double>*,
                                     const std::complex<double>*, const int*, const std::complex<double>*, const int*,
                                     const std::complex<double>*, std::complex<double>*, const int*);

namespace ketgrid::detail {
namespace {

/// Removes from `vector` its part in the first `count` columns, twice over. Returns that part's coordinates, and after
/// them the norm of the rest.
ComplexVector remove_span(const ComplexMatrix& basis, Index count, ComplexVector& vector) {
  ComplexVector coordinates = ComplexVector::Zero(count + 1);
  for (int pass = 0; pass < 2; ++pass) {
    ComplexVector part = ComplexVector::Zero(count + 1);
    add_basis_product(Transpose::adjoint, basis, count, 1, vector, part);
    add_basis_product(Transpose::no, basis, count, -1, part, vector);
    coordinates += part;
  }
  coordinates(count) = vector.norm();
  return coordinates;
}

struct PlaneRotation {
  Complex cosine;
  Complex sine;

  void operator()(Complex& a, Complex& b) const {
    const Complex first = std::conj(cosine) * a + std::conj(sine) * b;
    b = cosine * b - sine * a;
    a = first;
  }
};

/// The most copies that any of the first `count` values has.
Index largest_cluster(const std::vector<RitzPair>& pairs, Index count) {
  // The square of the relative distance within which two values are copies.
  constexpr double copy_distance_squared = 1e-14;
  Index largest = 0;
  for (Index k = 0; k < std::min(count, std::ssize(pairs)); ++k) {
    const auto alike = [&](const RitzPair& other) {
      return std::norm(other.value - pairs[k].value) <= copy_distance_squared * std::norm(pairs[k].value);
    };
    largest = std::max(largest, std::ranges::count_if(pairs, alike));
  }
  return largest;
}

}  // namespace

void add_basis_product(Transpose op, const ComplexMatrix& basis, Index count, Complex factor, const ComplexVector& x,
                       ComplexVector& y) {
  const auto mode = static_cast<char>(op);
  const auto rows = static_cast<int>(basis.rows());
  const auto columns = static_cast<int>(count);
  const int step = 1;
  const Complex one = 1;
  KETGRID_BLAS(zgemv_)(&mode, &rows, &columns, &factor, basis.data(), &rows, x.data(), &step, &one, y.data(), &step);
}

ComplexMatrix seeded_block(Index rows, Index columns, std::uint64_t seed) {
  Noise next(seed);
  ComplexMatrix block(rows, columns);
  for (Index k = 0; k < block.size(); ++k) block.data()[k] = Complex{next(), next()};
  return block;
}

GmresOutcome gmres(const ComplexOperator& apply, const ComplexVector& right_side, double tolerance, int most_steps) {
  const double norm = right_side.norm();
  GmresOutcome outcome{ComplexVector::Zero(right_side.size())};
  if (norm == 0) return outcome;
  ComplexMatrix basis(right_side.size(), most_steps);
  std::vector<ComplexVector> triangle;
  std::vector<PlaneRotation> rotations;
  ComplexVector target = ComplexVector::Zero(most_steps + 1);
  target(0) = norm;
  ComplexVector next = right_side / norm;
  outcome.residual = 1;
  for (Index j = 0; j < most_steps && outcome.residual > tolerance; ++j) {
    basis.col(j) = next;
    next = apply(next);
    ComplexVector column = remove_span(basis, j + 1, next);
    next /= column(j + 1).real();
    for (Index k = 0; k < j; ++k) rotations[k](column(k), column(k + 1));
    const double length = std::hypot(abs(column(j)), abs(column(j + 1)));
    if (!(length > 0)) break;
    rotations.push_back({column(j) / length, column(j + 1) / length});
    rotations[j](column(j), column(j + 1));
    rotations[j](target(j), target(j + 1));
    triangle.push_back(std::move(column));
    outcome.residual = abs(target(j + 1)) / norm;
  }
  for (Index j = std::ssize(triangle) - 1; j >= 0; --j) {
    target(j) /= triangle[j](j);
    for (Index k = 0; k < j; ++k) target(k) -= target(j) * triangle[j](k);
  }
  add_basis_product(Transpose::no, basis, std::ssize(triangle), 1, target, outcome.solution);
  return outcome;
}

BlockArnoldi::BlockArnoldi(ComplexOperator apply, Index size, Index block) : apply_(std::move(apply)), basis_(size, 0) {
  start(block);
}

void BlockArnoldi::start(Index block) {
  block_ = std::min(block, basis_.rows());
  basis_.resize(basis_.rows(), block_);
  filled_ = 0;
  columns_.clear();
  while (filled_ < block_) append(seeded_block(basis_.rows(), 1, filled_ + 1));
}

std::vector<RitzPair> BlockArnoldi::dominant(Index count, double tolerance, Index most_vectors, Index likely_vectors) {
  // The first space has so many vectors for each value and for each vector of the block.
  constexpr int vectors_a_value = 2, first_steps = 10;
  // A block is widened only if there is room for so many steps. It and the space grow by this part.
  constexpr int least_steps = 4, growth_divisor = 3;
  most_vectors = std::min(most_vectors, basis_.rows());
  Index target = std::max({dimension(), likely_vectors, vectors_a_value * count + first_steps * block_});
  while (true) {
    auto pairs = converged(std::min(target, most_vectors), tolerance);
    if (dimension() == basis_.rows()) return pairs;
    const Index copies = largest_cluster(pairs, count);
    if (copies >= block_ && least_steps * copies < most_vectors) {
      start(copies + 1 + copies / growth_divisor);
    } else if (std::ssize(pairs) >= count || dimension() >= most_vectors) {
      return pairs;
    }
    target += target / growth_divisor;
  }
}

/// Returns the vector's coordinates in the extended basis.
ComplexVector BlockArnoldi::append(ComplexVector vector) {
  // A rest of so many units in the last place is rounding: the space is invariant, and a random vector goes on.
  constexpr int breakdown_ulps = 10;
  const double norm = vector.norm();
  ComplexVector coordinates = remove_span(basis_, filled_, vector);
  if (filled_ == basis_.rows()) return coordinates.head(filled_);
  if (coordinates(filled_).real() <= breakdown_ulps * epsilon<double> * norm) {
    coordinates(filled_) = 0;
    vector = seeded_block(basis_.rows(), 1, filled_ + 1);
    remove_span(basis_, filled_, vector);
  }
  basis_.col(filled_++) = vector / vector.norm();
  return coordinates;
}

std::vector<RitzPair> BlockArnoldi::converged(Index dimension, double tolerance) {
  dimension = std::clamp(dimension, this->dimension(), basis_.rows());
  basis_.conservativeResize(Eigen::NoChange, std::min(basis_.rows(), filled_ + dimension - this->dimension()));
  while (this->dimension() < dimension) columns_.push_back(append(apply_(basis_.col(this->dimension()))));

  ComplexMatrix projected = ComplexMatrix::Zero(filled_, dimension);
  for (Index j = 0; j < dimension; ++j) projected.col(j).head(columns_[j].size()) = columns_[j];
  const auto eigen = general_eigen(projected.topRows(dimension), true);
  const auto residuals = times(projected.bottomRows(filled_ - dimension), eigen.right);
  std::vector<Index> order(dimension);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, std::greater(), [&](Index j) { return std::norm(eigen.values(j)); });
  std::vector<RitzPair> pairs;
  for (const Index j : order) {
    const double residual = residuals.col(j).norm();
    if (residual > tolerance * abs(eigen.values(j))) break;
    pairs.push_back(
        {eigen.values(j), residual, 1 / abs(eigen.left.col(j).dot(eigen.right.col(j))), eigen.right.col(j)});
  }
  frontier_ = pairs.size() < order.size() ? abs(eigen.values(order[pairs.size()])) : 0;
  return pairs;
}

ComplexVector BlockArnoldi::vector(const RitzPair& pair) const {
  ComplexVector result = ComplexVector::Zero(basis_.rows());
  add_basis_product(Transpose::no, basis_, pair.coordinates.size(), 1, pair.coordinates, result);
  return result;
}

}  // namespace ketgrid::detail
