#include "linalg/block_solver.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <memory>
#include <numeric>
#include <utility>

#include "core/blas.hpp"
#include "linalg/dense_pairs.hpp"
#include "linalg/tall_block.hpp"

namespace ketgrid::detail {
namespace {

/// Iterations without progress after which rounding has stopped it. Progress is a fall of the worst residual to this
/// share, or a rise by this factor, which comes when a lower level enters the block.
constexpr int most_idle_iterations = 40;
constexpr double progress_share = 0.7;
constexpr double new_level_rise = 30;

/// The basis is [X P W]: Ritz vectors, their last steps, and preconditioned residuals. It is kept orthonormal.
template <class Scalar>
class BlockIteration {
 public:
  BlockIteration(const LinearOperator<Scalar>& hermitian, const std::vector<Scalar>& start)
      : hermitian_(hermitian),
        rows_(hermitian.size()),
        pairs_(std::ssize(start) / rows_),
        basis_(std::make_unique_for_overwrite<Scalar[]>(3 * start.size())),
        images_(std::make_unique_for_overwrite<Scalar[]>(3 * start.size())) {
    for_each_vector(pairs_, rows_, [&](std::ptrdiff_t j) { std::copy_n(&start[j * rows_], rows_, column(j)); });
    pairs_ = orthonormalise(rows_, basis_.get(), 0, pairs_);
    residuals_.assign(pairs_, std::numeric_limits<double>::infinity());
    extend(pairs_, {});
  }

  /// Iterates on the pairs that are not yet accurate. Returns the largest ratio of a residual to its accuracy.
  double step(const BlockSettings& settings) {
    std::vector<std::ptrdiff_t> active;
    for (std::ptrdiff_t j = 0; j < pairs_; ++j) {
      if (!(residuals_[j] <= settings.accuracy(values_[j]))) active.push_back(j);
    }
    double worst = search_directions(active, settings);
    // Resting pairs mix with the others, and within a multiplet they trade places: all are measured before the end.
    if (worst <= 1 && std::ssize(measured_) < pairs_) {
      active.resize(pairs_);
      std::iota(active.begin(), active.end(), 0);
      worst = search_directions(active, settings);
    }
    if (worst <= 1) return worst;
    const auto added = orthonormalise(rows_, basis_.get(), width_, std::ssize(active));
    if (added == 0) return 0;
    extend(added, active);
    return worst;
  }

  /// The values are taken afresh, free of the rounding that the recurrence for HX gathers.
  Eigenpairs<Scalar> finish(std::vector<Scalar> storage) {
    storage.resize(pairs_ * rows_);
    for_each_vector(pairs_, rows_, [&](std::ptrdiff_t j) {
      if (applications_ > pairs_) hermitian_.apply(column(j), image(j));
      values_[j] = real_dot(rows_, column(j), image(j)) / real_dot(rows_, column(j), column(j));
    });
    std::vector<std::ptrdiff_t> order(pairs_);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::ptrdiff_t j) { return values_[j]; });
    for_each_vector(pairs_, rows_,
                    [&](std::ptrdiff_t j) { std::copy_n(column(order[j]), rows_, &storage[j * rows_]); });
    Eigenpairs<Scalar> pairs{.vectors = std::move(storage),
                             .applications = applications_ + (applications_ > pairs_ ? pairs_ : 0)};
    for (const auto j : order) {
      pairs.values.push_back(values_[j]);
      pairs.residuals.push_back(residuals_[j]);
    }
    return pairs;
  }

 private:
  Scalar* column(std::ptrdiff_t j) { return basis_.get() + j * rows_; }
  Scalar* image(std::ptrdiff_t j) { return images_.get() + j * rows_; }

  /// Puts M(Hx − θx) of the `active` pairs after the basis, and drops from both those that prove accurate.
  double search_directions(std::vector<std::ptrdiff_t>& active, const BlockSettings& settings) {
    measured_ = std::exchange(active, {});
    for_each_vector(std::ssize(measured_), rows_, [&](std::ptrdiff_t slot) {
      const auto j = measured_[slot];
      Scalar* residual = image(width_ + slot);
      Scalar* direction = column(width_ + slot);
      const Scalar* x = column(j);
      const Scalar* hx = image(j);
      const double value = values_[j];
      for (std::ptrdiff_t i = 0; i < rows_; ++i) residual[i] = hx[i] - value * x[i];
      std::copy_n(residual, rows_, direction);
      hermitian_.precondition(value, direction);
      residuals_[j] = std::abs(real_dot(rows_, residual, direction));
    });
    double worst = 0;
    for (std::ptrdiff_t slot = 0; slot < std::ssize(measured_); ++slot) {
      const auto j = measured_[slot];
      const double ratio = residuals_[j] / settings.accuracy(values_[j]);
      worst = std::max(worst, ratio);
      if (ratio <= 1) continue;
      if (slot != std::ssize(active)) std::copy_n(column(width_ + slot), rows_, column(width_ + std::ssize(active)));
      active.push_back(j);
    }
    return worst;
  }

  /// Rayleigh–Ritz on the basis with `added` new columns. Leaves the new X, and P for the `active` pairs.
  void extend(std::ptrdiff_t added, const std::vector<std::ptrdiff_t>& active) {
    const auto all = width_ + added;
    for_each_vector(added, rows_, [&](std::ptrdiff_t j) { hermitian_.apply(column(width_ + j), image(width_ + j)); });
    applications_ += added;
    const auto new_rows = inner_products(rows_, image(width_), added, basis_.get(), all);
    std::vector<Scalar> ritz(all * all);
    for (std::ptrdiff_t j = 0; j < all; ++j) {
      if (j < width_) std::copy_n(&projection_[j * width_], width_, &ritz[j * all]);
      std::copy_n(&new_rows[j * added], added, &ritz[j * all + width_]);
    }
    values_.resize(all);
    dense_eigenpairs(all, ritz.data(), values_.data());

    // In the basis of Ritz vectors, P spans the part of the old X that the new X does not: it is Z·Q, where Z holds
    // the higher Ritz vectors and Q is orthonormal.
    const auto higher = all - pairs_;
    std::vector<Scalar> steps(higher * active.size());
    for (std::size_t a = 0; a < active.size() && higher > 0; ++a) {
      gemm(Transpose::adjoint, Transpose::no, higher, 1, pairs_, Scalar{1}, &ritz[pairs_ * all], all,
           &ritz[active[a] * all], all, Scalar{}, &steps[a * higher], higher);
    }
    const auto step_count = higher == 0 ? 0 : orthonormalise(higher, steps.data(), 0, std::ssize(active));
    steps.resize(higher * step_count);
    combine_columns(all, ritz.data() + pairs_ * all, higher, steps, ritz.data() + pairs_ * all);
    width_ = pairs_ + step_count;
    ritz.resize(all * width_);
    combine_columns(rows_, basis_.get(), all, ritz, basis_.get());
    combine_columns(rows_, images_.get(), all, ritz, images_.get());
    project(steps, higher);
  }

  /// [X P]†H[X P], from the Ritz values alone.
  void project(const std::vector<Scalar>& steps, std::ptrdiff_t higher) {
    projection_.assign(width_ * width_, Scalar{});
    for (std::ptrdiff_t j = 0; j < pairs_; ++j) projection_[j * width_ + j] = values_[j];
    const auto count = width_ - pairs_;
    if (count == 0) return;
    auto scaled = steps;
    for (std::ptrdiff_t j = 0; j < count; ++j) {
      for (std::ptrdiff_t z = 0; z < higher; ++z) scaled[j * higher + z] *= values_[pairs_ + z];
    }
    gemm(Transpose::adjoint, Transpose::no, count, count, higher, Scalar{1}, steps.data(), higher, scaled.data(),
         higher, Scalar{}, &projection_[pairs_ * width_ + pairs_], width_);
  }

  const LinearOperator<Scalar>& hermitian_;
  std::ptrdiff_t rows_;
  std::ptrdiff_t pairs_;
  std::ptrdiff_t width_ = 0;  ///< Of [X P].
  std::ptrdiff_t applications_ = 0;
  std::unique_ptr<Scalar[]> basis_;
  std::unique_ptr<Scalar[]> images_;  ///< H times the basis.
  std::vector<Scalar> projection_;
  std::vector<double> values_;
  std::vector<double> residuals_;
  std::vector<std::ptrdiff_t> measured_;  ///< The pairs whose residuals are up to date.
};

}  // namespace

template <class Scalar>
Eigenpairs<Scalar> lowest_eigenpairs(const LinearOperator<Scalar>& hermitian, std::vector<Scalar> start,
                                     const BlockSettings& settings) {
  BlockIteration<Scalar> iteration(hermitian, start);
  double best = std::numeric_limits<double>::infinity();
  for (int step = 0, last_gain = 0; step < settings.most_iterations && step < last_gain + most_idle_iterations;
       ++step) {
    if (settings.poll) settings.poll();
    const double worst = iteration.step(settings);
    if (worst <= 1) break;

    if (worst < progress_share * best || worst > new_level_rise * best) {
      best = worst;
      last_gain = step;
    }
  }
  return iteration.finish(std::move(start));
}

template Eigenpairs<double> lowest_eigenpairs(const LinearOperator<double>&, std::vector<double>, const BlockSettings&);
template Eigenpairs<std::complex<double>> lowest_eigenpairs(const LinearOperator<std::complex<double>>&,
                                                            std::vector<std::complex<double>>, const BlockSettings&);

}  // namespace ketgrid::detail
