#include "linalg/slicing.hpp"

#include <algorithm>
#include <utility>

#include "core/dense.hpp"
#include "core/noise.hpp"
#include "ketgrid/errors.hpp"
#include "linalg/dense_pairs.hpp"
#include "linalg/tall_block.hpp"

namespace ketgrid::detail {
namespace {

/// The work of orthogonalising grows like the square of the eigenvalues in a slice, so one with more is divided.
constexpr Index most_in_slice = 20;
/// The Krylov space of a slice has at most so many vectors for each eigenvalue, and so many more.
constexpr Index vectors_a_value = 6, spare_krylov_vectors = 36;
/// Off the middle, where a level of a regular spectrum may lie.
constexpr double shift_share = 0.4813;
/// An interval narrower than this share of its energies, or after so many cuts, holds one multiple eigenvalue.
constexpr double narrowest_slice = 1e-9;
constexpr int most_slice_cuts = 80;
/// A vector of which orthogonalising leaves a smaller share is in the space already.
constexpr double least_new_share = 1e-13;

/// Lanczos iteration with full orthogonalisation. The first `mapped_` vectors of the basis have their images.
template <class Scalar>
class ShiftedLanczos {
 public:
  ShiftedLanczos(const BlockChain<Scalar>& chain, const BlockChainFactors<Scalar>& factors, Index capacity)
      : chain_(chain),
        factors_(factors),
        basis_(chain.size(), capacity),
        weighted_(chain.size(), capacity),
        images_(chain.size(), capacity),
        projection_(Matrix<Scalar>::Zero(capacity, capacity)) {}

  /// A solve takes them into the space of the conditions at the ends, and smooths them.
  void add_random(Index count) {
    Matrix<Scalar> block(chain_.size(), count);
    for (Index k = 0; k < block.size(); ++k) block(k) = noise_();
    append(factors_.solve(chain_.weighted(block)), {});
  }

  /// The columns are taken for images of the basis from `source` on, if that is set.
  void append(Matrix<Scalar> block, std::optional<Index> source) {
    const Index known = filled_;
    Matrix<Scalar> shares = Matrix<Scalar>::Zero(basis_.cols(), block.cols());
    remove_shares(0, known, block, shares);
    for (Index j = 0; j < block.cols(); ++j) {
      auto column = block.middleCols(j, 1), own = shares.middleCols(j, 1);
      remove_shares(known, filled_, column, own);
      // Twice is enough (Kahan and Parlett).
      remove_shares(0, filled_, column, own);
      const Matrix<Scalar> weighted = chain_.weighted(column);
      const double norm = sqrt(std::max(real_dot(block.rows(), column.data(), weighted.data()), 0.0));
      if (!(norm > least_new_share * own.norm()) || filled_ == basis_.cols()) continue;
      own(filled_, 0) = norm;
      basis_.col(filled_) = column / norm;
      weighted_.col(filled_++) = weighted / norm;
    }
    if (source) projection_.middleCols(*source, block.cols()) = shares;
  }

  /// Maps the vectors that have no image yet. Returns false if there are none, or no room for the new ones.
  bool step() {
    const Index count = filled_ - mapped_;
    if (count == 0 || (filled_ + count > basis_.cols() && basis_.cols() < chain_.unknowns())) return false;
    images_.middleCols(mapped_, count) = factors_.solve(weighted_.middleCols(mapped_, count));
    const Index first = std::exchange(mapped_, filled_);
    append(images_.middleCols(first, count), first);
    return true;
  }

  [[nodiscard]] Index dimension() const { return mapped_; }

  /// The eigenpairs between the bounds, once they have converged. Each Ritz value θ stands for shift + 1/θ.
  [[nodiscard]] std::optional<Slice<Scalar>> converged(CountedEnergy lower, CountedEnergy shift, CountedEnergy upper,
                                                       double tolerance) const {
    const Index below = shift.below - lower.below, count = upper.below - lower.below;
    if (mapped_ < count) return {};
    Matrix<Scalar> ritz = projection_.topLeftCorner(mapped_, mapped_);
    std::vector<double> inverses(mapped_);
    dense_eigenpairs(mapped_, ritz.data(), inverses.data());
    Slice<Scalar> slice;
    Matrix<Scalar> chosen(mapped_, count);
    for (Index k = 0; k < count; ++k) {
      const Index position = k < below ? below - 1 - k : mapped_ - 1 - (k - below);
      const double inverse = inverses[position], size = abs(inverse);
      const double residual =
          dense_product(projection_.block(mapped_, 0, filled_ - mapped_, mapped_), ritz.col(position)).norm();
      // No other eigenvalue lies nearer than the bound; below the lowest there is none.
      const double beyond = k >= below        ? 1 / (upper.energy - shift.energy)
                            : lower.below > 0 ? 1 / (shift.energy - lower.energy)
                                              : 0;
      const double gap = std::max(size - beyond, tolerance * size);
      const bool inside = (inverse < 0) == (k < below) && size > beyond * (1 - sqrt(tolerance));
      if (!inside || !(residual <= std::max(tolerance * sqrt(size * gap), least_new_share * size))) return {};
      slice.values.push_back(shift.energy + 1 / inverse);
      slice.errors.push_back(residual * std::min(residual / gap, 1.0) / square(inverse));
      chosen.col(k) = ritz.col(position) / inverse;
    }
    // The images are smoother than the basis, and vanish inside walls.
    slice.vectors = dense_product(images_.leftCols(mapped_), chosen);
    return slice;
  }

 private:
  template <class Block, class Shares>
  void remove_shares(Index first, Index end, Block& block, Shares& shares) const {
    const Matrix<Scalar> found = dense_product(weighted_.middleCols(first, end - first), block, Transpose::adjoint);
    add_product(block, -1, basis_.middleCols(first, end - first), found);
    shares.middleRows(first, end - first) += found;
  }

  const BlockChain<Scalar>& chain_;
  const BlockChainFactors<Scalar>& factors_;
  Matrix<Scalar> basis_, weighted_, images_;
  Matrix<Scalar> projection_;  ///< The images in the basis.
  Index filled_ = 0, mapped_ = 0;
  Noise noise_;
};

template <class Scalar>
class Slicer {
 public:
  Slicer(const BlockChain<Scalar>& chain, const SliceRequest<Scalar>& request) : chain_(chain), request_(request) {}

  void add_between(CountedEnergy lower, CountedEnergy upper, int cuts) {
    const Index count = upper.below - lower.below;
    if (count <= 0) return;
    const double width = upper.energy - lower.energy;
    const bool narrow = cuts >= most_slice_cuts || width <= narrowest_slice * abs(upper.energy);
    const bool attempted = count <= most_in_slice || narrow;
    CountedEnergy shift{lower.energy + shift_share * width};
    {
      const BlockChainFactors<Scalar> factors(chain_, shift.energy, attempted, request_.poll);
      shift.below = std::clamp(factors.count_below(), lower.below, upper.below);
      if (auto slice = attempted ? iterate(factors, lower, shift, upper, narrow) : std::nullopt)
        return slices.push_back(std::move(*slice));
    }
    if (cuts > most_slice_cuts)
      throw ResourceError("rounding keeps the levels of the coupled channels from converging");
    constexpr double descent = 4;  // The factor by which a guess at the lowest eigenvalue moves down.
    for (double depth = width; lower.below == 0 && shift.below > 0 && isfinite(depth); depth *= descent) {
      if (BlockChainFactors<Scalar>(chain_, lower.energy, false, request_.poll).count_below() == 0) break;
      lower.energy -= depth;
    }
    add_between(lower, shift, cuts + 1);
    add_between(shift, upper, cuts + 1);
  }

  std::vector<Slice<Scalar>> slices;

 private:
  [[nodiscard]] Matrix<Scalar> guesses_between(CountedEnergy lower, CountedEnergy upper) const {
    const auto& values = request_.guesses.values;
    const auto first = lower.below == 0 ? values.begin() : std::ranges::lower_bound(values, lower.energy);
    const auto count =
        std::clamp<Index>(std::ranges::lower_bound(values, upper.energy) - first, 0, upper.below - lower.below);
    return count == 0 ? Matrix<Scalar>() : request_.guesses.vectors.middleCols(first - values.begin(), count);
  }

  [[nodiscard]] std::optional<Slice<Scalar>> iterate(const BlockChainFactors<Scalar>& factors, CountedEnergy lower,
                                                     CountedEnergy shift, CountedEnergy upper, bool narrow) const {
    // A block finds as many copies of an eigenvalue as it has vectors. It starts with one for so many eigenvalues.
    constexpr Index values_a_vector = 5, least_block = 2;
    // From random vectors, no fewer than so many for each eigenvalue do. Each look is so much later than the last.
    constexpr double least_vectors_a_value = 2.5, look_ratio = 1.2;
    // The block is widened once it has filled so many parts of the space, which leaves the new vectors room.
    constexpr Index parts_before_widening = 2, space_parts = 3;
    const Index count = upper.below - lower.below;
    const Index capacity = std::min(vectors_a_value * count + spare_krylov_vectors, chain_.unknowns());
    ShiftedLanczos<Scalar> lanczos(chain_, factors, capacity);
    const Matrix<Scalar> guesses = guesses_between(lower, upper);
    const bool guessed = guesses.cols() == count;
    const Index block = narrow ? count : std::min(count, std::max(count / values_a_vector, least_block));
    guessed ? lanczos.append(guesses, {}) : lanczos.add_random(block);
    double next_look = guessed ? 0 : least_vectors_a_value * static_cast<double>(count);
    for (bool widened = guessed;;) {
      request_.poll();
      const bool grown = lanczos.step();
      if (grown && static_cast<double>(lanczos.dimension()) < next_look) continue;
      if (auto slice = lanczos.converged(lower, shift, upper, request_.tolerance)) return slice;
      next_look = look_ratio * static_cast<double>(lanczos.dimension());
      // Further copies of an eigenvalue need vectors of their own.
      if (widened && !grown) return {};
      if (widened || (grown && space_parts * lanczos.dimension() < parts_before_widening * capacity)) continue;
      lanczos.add_random(std::min(block, count - block));
      widened = true;
    }
  }

  const BlockChain<Scalar>& chain_;
  const SliceRequest<Scalar>& request_;
};

}  // namespace

template <class Scalar>
std::vector<Slice<Scalar>> eigenpairs_between(const BlockChain<Scalar>& chain, CountedEnergy lower, CountedEnergy upper,
                                              const SliceRequest<Scalar>& request) {
  Slicer<Scalar> slicer(chain, request);
  slicer.add_between(lower, upper, 0);
  return std::move(slicer.slices);
}

template std::vector<Slice<double>> eigenpairs_between(const BlockChain<double>&, CountedEnergy, CountedEnergy,
                                                       const SliceRequest<double>&);
template std::vector<Slice<Complex>> eigenpairs_between(const BlockChain<Complex>&, CountedEnergy, CountedEnergy,
                                                        const SliceRequest<Complex>&);

}  // namespace ketgrid::detail
