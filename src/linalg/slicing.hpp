#pragma once

#include <functional>
#include <vector>

#include "linalg/block_chain.hpp"

// Spectrum slicing (Grimes, Lewis and Simon, SIAM J. Matrix Anal. Appl. 15, 228): the inertia says how many eigenvalues
// an interval holds, and block Lanczos iteration on (H − σM)⁻¹M runs until it has them all.

namespace ketgrid::detail {

/// An energy, and the number of eigenvalues below it.
struct CountedEnergy {
  double energy = 0;
  Index below = 0;
};

/// Eigenpairs in increasing order. The vectors have norm 1 under M.
template <class Scalar>
struct Slice {
  std::vector<double> values{};
  std::vector<double> errors{};  ///< What the iteration leaves in each value.
  Matrix<Scalar> vectors{};
};

template <class Scalar>
struct SliceRequest {
  double tolerance = 0;     ///< Of the vectors.
  Slice<Scalar> guesses{};  ///< Perhaps none.
  std::function<void()> poll{};
};

/// All eigenpairs between two energies. With no eigenvalue below it, `lower` need only be a guess at the lowest.
template <class Scalar>
std::vector<Slice<Scalar>> eigenpairs_between(const BlockChain<Scalar>& chain, CountedEnergy lower, CountedEnergy upper,
                                              const SliceRequest<Scalar>& request);

}  // namespace ketgrid::detail
