#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "core/general_lapack.hpp"
#include "core/scalar.hpp"

// Krylov methods for complex operators without symmetry.

namespace ketgrid::detail {

using ComplexOperator = std::function<ComplexVector(const ComplexVector&)>;

/// y = factor·op(V)·x + y, where V is the first `count` columns of `basis`.
void add_basis_product(Transpose op, const ComplexMatrix& basis, Index count, Complex factor, const ComplexVector& x,
                       ComplexVector& y);

/// Pseudo-random entries in the unit square about 0, the same on every platform.
ComplexMatrix seeded_block(Index rows, Index columns, std::uint64_t seed);

struct GmresOutcome {
  ComplexVector solution;
  double residual = 0;  ///< Relative to the right side.
};

/// One cycle of GMRES from zero: at most `most_steps` products, and one vector of memory for each.
GmresOutcome gmres(const ComplexOperator& apply, const ComplexVector& right_side, double tolerance, int most_steps);

struct RitzPair {
  Complex value;
  double residual = 0;
  double condition = 1;  ///< Of the value, within the Krylov space.
  ComplexVector coordinates{};
};

/// Arnoldi's method on a block of start vectors, without restarts. A block of b vectors finds up to b copies of an
/// eigenvalue, so the block is widened until it is larger than every cluster.
class BlockArnoldi {
 public:
  BlockArnoldi(ComplexOperator apply, Index size, Index block);

  /// The eigenvalues of largest modulus, in decreasing order, with residuals below `tolerance` times their modulus: at
  /// least `count`, unless that needs more than `most_vectors`. A later call goes on from the space built so far.
  /// `likely_vectors` is the dimension at which to look first.
  std::vector<RitzPair> dominant(Index count, double tolerance, Index most_vectors, Index likely_vectors = 0);

  [[nodiscard]] Index block() const { return block_; }
  [[nodiscard]] Index dimension() const { return std::ssize(columns_); }
  /// The modulus of the largest Ritz value that `dominant` left out: about the most that any other eigenvalue has.
  [[nodiscard]] double frontier() const { return frontier_; }
  [[nodiscard]] ComplexVector vector(const RitzPair& pair) const;

 private:
  void start(Index block);
  ComplexVector append(ComplexVector vector);
  std::vector<RitzPair> converged(Index dimension, double tolerance);

  ComplexOperator apply_;
  ComplexMatrix basis_;
  Index block_ = 0;
  Index filled_ = 0;
  double frontier_ = 0;
  std::vector<ComplexVector> columns_;  ///< The image of each basis vector, in the basis.
};

}  // namespace ketgrid::detail
