#include "linalg/davidson.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/general_lapack.hpp"
#include "core/scalar.hpp"
#include "linalg/tall_block.hpp"

namespace ketgrid::detail {
namespace {

/// The search space has room for so many vectors a pair, and a few more. A restart keeps the Ritz vectors of the pairs,
/// half as many again, and those of the step before.
constexpr Index search_vectors_a_pair = 5;
constexpr Index spare_search_vectors = 12;
constexpr Index spare_ritz_vectors = 2;
/// Steps in which the worst residual has not halved, after which it will not.
constexpr int most_idle_steps = 30;

class DavidsonIteration {
 public:
  DavidsonIteration(const LinearOperator<Complex>& general, std::vector<Complex> start, Index count)
      : general_(general), rows_(general.size()), basis_(std::move(start)) {
    const Index given = std::ssize(basis_) / rows_;
    room_ = std::max(search_vectors_a_pair * count + spare_search_vectors, given + count);
    basis_.resize(rows_ * room_);
    images_.resize(basis_.size());
    extend(given);
    count_ = std::min(count, width_);
  }

  /// Returns the largest ratio of a residual to its accuracy.
  double step(const BlockSettings& settings) {
    const auto eigen = general_eigen(projection_, true);
    std::vector<Index> order(width_);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](Index j) { return eigen.values[j].real(); });
    ComplexMatrix ritz(width_, std::min(width_, count_ + count_ / 2 + spare_ritz_vectors));
    for (Index j = 0; j < ritz.cols(); ++j) ritz.col(j) = eigen.right.col(order[j]);

    const std::vector<Complex> mixing(ritz.data(), ritz.data() + width_ * count_);
    std::vector<Complex> corrections(rows_ * count_);
    pairs_ = {.values = std::vector<double>(count_), .vectors = corrections, .applications = pairs_.applications};
    pairs_.residuals = pairs_.imaginary = pairs_.conditions = pairs_.values;
    combine_columns(rows_, basis_.data(), width_, mixing, pairs_.vectors.data());
    combine_columns(rows_, images_.data(), width_, mixing, corrections.data());
    for_each_vector(count_, rows_, [&](Index j) {
      const Complex value = eigen.values[order[j]];
      pairs_.values[j] = value.real();
      pairs_.imaginary[j] = value.imag();
      pairs_.conditions[j] = 1 / abs(eigen.left.col(order[j]).dot(eigen.right.col(order[j])));
      Complex* correction = &corrections[j * rows_];
      for (Index i = 0; i < rows_; ++i) correction[i] -= value * pairs_.vectors[j * rows_ + i];
      const std::vector<Complex> residual(correction, correction + rows_);
      general_.precondition(value.real(), correction);
      pairs_.residuals[j] = square(pairs_.conditions[j]) * abs(real_dot(rows_, residual.data(), correction));
    });

    double worst = 0;
    std::vector<Index> active;
    for (Index j = 0; j < count_; ++j) {
      const double ratio = pairs_.residuals[j] / settings.accuracy(pairs_.values[j]);
      worst = std::max(worst, ratio);
      if (!(ratio <= 1)) active.push_back(j);
    }
    if (active.empty() || width_ == rows_) return 0;
    if (width_ + std::ssize(active) > room_) ritz = restart(ritz);
    previous_ = ritz.leftCols(count_);
    for (Index slot = 0; const Index j : active)
      std::copy_n(&corrections[j * rows_], rows_, &basis_[(width_ + slot++) * rows_]);
    return extend(std::ssize(active)) ? worst : 0;
  }

  Eigenpairs<Complex> finish() { return std::move(pairs_); }

 private:
  /// Takes in the columns after the basis. Returns whether any was new.
  bool extend(Index added) {
    added = orthonormalise(rows_, basis_.data(), width_, added);
    Complex* fresh = &basis_[width_ * rows_];
    Complex* images = &images_[width_ * rows_];
    for_each_vector(added, rows_, [&](Index j) { general_.apply(fresh + j * rows_, images + j * rows_); });
    pairs_.applications += added;
    const Index all = width_ + added;
    if (added == 0) return false;
    projection_.conservativeResize(all, all);
    std::ranges::copy(inner_products(rows_, basis_.data(), all, images, added), &projection_(0, width_));
    if (width_ > 0) {
      const auto below = inner_products(rows_, fresh, added, images_.data(), width_);
      projection_.bottomLeftCorner(added, width_) = Eigen::Map<const ComplexMatrix>(below.data(), added, width_);
    }
    width_ = all;
    return true;
  }

  /// Returns the Ritz vectors in the new basis.
  ComplexMatrix restart(const ComplexMatrix& ritz) {
    ComplexMatrix kept = ComplexMatrix::Zero(width_, ritz.cols() + previous_.cols());
    kept.leftCols(ritz.cols()) = ritz;
    kept.topRightCorner(previous_.rows(), previous_.cols()) = previous_;
    const Index first = orthonormalise(width_, kept.data(), 0, ritz.cols());
    kept.middleCols(first, previous_.cols()) = kept.rightCols(previous_.cols()).eval();
    kept.conservativeResize(width_, first + orthonormalise(width_, kept.data(), first, previous_.cols()));
    const std::vector<Complex> mixing(kept.data(), kept.data() + kept.size());
    combine_columns(rows_, basis_.data(), width_, mixing, basis_.data());
    combine_columns(rows_, images_.data(), width_, mixing, images_.data());
    projection_ = times(kept, times(projection_, kept), Transpose::adjoint);
    width_ = kept.cols();
    return times(kept, ritz, Transpose::adjoint);
  }

  const LinearOperator<Complex>& general_;
  Index rows_;
  Index count_ = 0;
  Index width_ = 0;
  Index room_ = 0;
  std::vector<Complex> basis_;  ///< Orthonormal.
  std::vector<Complex> images_;
  ComplexMatrix projection_;
  ComplexMatrix previous_;  ///< The Ritz vectors of the step before, in the basis of that step.
  Eigenpairs<Complex> pairs_;
};

}  // namespace

Eigenpairs<Complex> leftmost_eigenpairs(const LinearOperator<Complex>& general, std::vector<Complex> start,
                                        std::ptrdiff_t count, const BlockSettings& settings) {
  DavidsonIteration iteration(general, std::move(start), count);
  double best = infinity;
  for (int step = 0, last_gain = 0; step < settings.most_iterations && step < last_gain + most_idle_steps; ++step) {
    if (settings.poll) settings.poll();
    const double worst = iteration.step(settings);
    if (worst <= 1) break;
    if (worst < best / 2) std::tie(best, last_gain) = std::pair(worst, step);
  }
  return iteration.finish();
}

}  // namespace ketgrid::detail
