#include "scatter/path/transfer.hpp"

#include <Eigen/LU>
#include <algorithm>

#include "core/threads.hpp"
#include "scatter/path/elements.hpp"

namespace ketgrid::detail::waves {
namespace {

/// With u′ = G π and π′ = (H − e·W) u at the nodes, and S for the integral from the lower edge,
///   (1 − S G S (H − e·W)) u = u₀ + S G π₀,
/// where e is the distance from the energy for which H stands. Unknown i + count·c is component c at node i.
template <class Scalar>
class Collocation {
 public:
  using Real = RealOf<Scalar>;

  Collocation(const Path& path, const Cell& cell, int count, const Scalar& energy)
      : equation_(path.equation),
        element_(gauss_element<Real>(count)),
        cell_(cell),
        count_(count),
        n_(equation_.size),
        g_(Matrix<Scalar>::Zero(count, n_)),
        h_(Matrix<Scalar>::Zero(count, n_ * n_)),
        w_(count) {
    sample(path, energy);
    Matrix<Scalar> system = Matrix<Scalar>::Identity(count * n_, count * n_);
    starts_ = Matrix<Scalar>::Zero(count * n_, 2 * n_);
    const auto integral = element_.integral.template cast<Scalar>();
    for (Index c = 0; c < n_; ++c) {
      const bool is_uniform = (g_.col(c).array() == g_(0, c)).all();
      if (is_uniform) {
        kernels_.emplace_back(g_(0, c) * element_.double_integral.template cast<Scalar>());
      } else {
        const Matrix<Scalar> weighted = integral * g_.col(c).asDiagonal();
        kernels_.emplace_back(weighted.lazyProduct(integral));
      }
      for (Index e = 0; e < n_; ++e)
        system.block(c * count, e * count, count, count) -= kernels_.back() * h_.col(c + n_ * e).asDiagonal();
      starts_.col(c).segment(c * count, count).setOnes();
      starts_.col(n_ + c).segment(c * count, count) = integral.lazyProduct(g_.col(c));
    }
    factors_.compute(system);
  }

  /// The terms of the transfer matrix in powers of e/radius.
  [[nodiscard]] std::vector<Scalar> series(const Real& radius) const {
    constexpr int most_terms = 200;
    constexpr double negligible_ulps = 0.05;
    const Index rows = 2 * n_;
    std::vector<Scalar> terms;
    const Vector<Scalar> weights = element_.weights.template cast<Scalar>();
    Matrix<Scalar> last_weights(count_, n_);
    for (Index c = 0; c < n_; ++c)
      last_weights.col(c) =
          element_.integral.template cast<Scalar>().transpose().lazyProduct(weights.cwiseProduct(g_.col(c)));
    const Vector<Scalar> step = w_ * Scalar(-radius);
    Matrix<Scalar> u(starts_.rows(), rows), sources = starts_, force = Matrix<Scalar>::Zero(starts_.rows(), rows);
    for (int power = 0; power < most_terms; ++power) {
      solve(sources, u);
      terms.resize(terms.size() + rows * rows);
      Eigen::Map<Matrix<Scalar>> term(&terms[power * rows * rows], rows, rows);
      bool is_last = true;
      for (Index column = 0; column < rows; ++column) {
        for (Index c = 0; c < n_; ++c) {
          auto own = force.col(column).segment(c * count_, count_);
          for (Index e = 0; e < n_; ++e)
            own += h_.col(c + n_ * e).cwiseProduct(u.col(column).segment(e * count_, count_));
          term(c, column) = own.cwiseProduct(last_weights.col(c)).sum();
          term(n_ + c, column) = own.cwiseProduct(weights).sum();
          // The next power is driven by this one.
          own = step.cwiseProduct(u.col(column).segment(c * count_, count_));
          sources.col(column).segment(c * count_, count_).noalias() = kernels_[c].lazyProduct(own);
          const double size = size_of(u((c + 1) * count_ - 1, column)) + size_of(u(c * count_ + count_ / 2, column));
          is_last = is_last &&
                    size <= negligible_ulps * epsilon<Real> * size_of(starts_((column % n_ + 1) * count_ - 1, column));
        }
      }
      for (Index c = 0; c < n_ && power == 0; ++c) {
        term(c, c) += Real(1);
        term(n_ + c, n_ + c) += Real(1);
        term(c, n_ + c) += weights.cwiseProduct(g_.col(c)).sum();
      }
      if (is_last || radius == 0) break;
    }
    if (const auto jump = jump_at_edge()) {
      for (std::size_t k = 0; k < terms.size(); k += rows * rows) {
        Eigen::Map<Matrix<Scalar>> term(&terms[k], rows, rows);
        term.leftCols(n_) += term.rightCols(n_).lazyProduct(*jump).eval();
      }
    }
    return terms;
  }

  [[nodiscard]] Matrix<Scalar> solution(Vector<Scalar> start) const {
    if (const auto jump = jump_at_edge()) start.tail(n_) += jump->lazyProduct(start.head(n_)).eval();
    Matrix<Scalar> u(starts_.rows(), 1);
    solve(starts_.lazyProduct(start), u);
    return u.reshaped(count_, n_);
  }

  /// `energy` is the size of E.
  [[nodiscard]] TransferDoubt doubt(const std::vector<Scalar>& terms, double reach, double energy) const {
    // The rounding of an entry, in units in the last place of the sum of its terms' sizes.
    constexpr double entry_ulps = 1;
    std::array<double, 4> sums{};
    const Index rows = 2 * n_;
    for (std::size_t first = 0; first < terms.size(); first += rows * rows) {
      std::array<double, 4> largest{};
      for (Index k = 0; k < rows * rows; ++k) {
        double& block = largest[k % rows / n_ + 2 * (k / rows / n_)];
        block = std::max(block, size_of(terms[first + k]));
      }
      for (std::size_t block = 0; block < 4; ++block) sums[block] += largest[block];
    }
    // An entry that nearly vanishes has still been summed from terms of these sizes.
    double potential = 0, compliance = 0, weight = 0;
    for (Index i = 0; i < count_; ++i) {
      const double share = to_double(element_.weights[i]);
      potential += share * to_double(h_.row(i).cwiseAbs().maxCoeff());
      compliance += share * to_double(g_.row(i).cwiseAbs().maxCoeff());
      weight += share * size_of(w_[i]);
    }
    const double rounding = entry_ulps * epsilon<Real>;
    const double diagonal = std::max({1.0, sums[0], sums[3]});
    const double noise = weight * (potential_noise_ + cell_.unresolved + epsilon<Real> / 2 * energy);
    return {
        .diagonal = rounding * diagonal + noise * compliance / 2,
        .compliance = (rounding + stiffness_noise_) * std::max(compliance, sums[2]) + noise * square(compliance) / 4,
        .impedance = rounding * std::max(potential, sums[1]) + noise,
        .balance = compliance * reach / cell_.width()};
  }

 private:
  /// G, H and W, each times the complex length of the element.
  void sample(const Path& path, const Scalar& energy) {
    for (std::size_t k = 0; k < equation_.parts.size(); ++k) {
      const Part& part = equation_.parts[k];
      const auto [values, noise] = path.shape<Scalar>(k, cell_, element_.symmetric_nodes);
      const Eigen::Map<const Vector<Scalar>> shape(values.data(), count_);
      for (Index entry = 0; entry < n_ * n_; ++entry) {
        if (part.matrix(entry) != 0.0)
          (part.kinetic ? g_.col(entry % n_) : h_.col(entry)) += narrowed<Scalar>(part.matrix(entry)) * shape;
      }
      const double size = part.matrix.cwiseAbs().maxCoeff();
      for (Index i = 0; i < count_; ++i) {
        // The entries of a matrix are doubles.
        const double error = size * to_double(element_.weights[i]) *
                             (noise[i] + (n_ > 1 ? epsilon<double> / 2 * size_of(values[i]) : 0));
        (part.kinetic ? stiffness_noise_ : potential_noise_) += error;
      }
    }
    for (const auto& unknown : equation_.uncertainty) {
      std::vector<double> x;
      for (const auto& node : element_.nodes)
        x.push_back(path.point(to_double(cell_.lower) + cell_.width() * to_double(node)).real());
      for (Index i = 0; const Complex size : unknown(x))
        potential_noise_ += to_double(element_.weights[i++]) * abs(size);
    }
    stiffness_noise_ /= to_double(g_.cwiseAbs().minCoeff());
    const Scalar length = narrowed<Scalar>(path.turn(cell_)) * static_cast<Real>(cell_.upper - cell_.lower);
    for (Index i = 0; i < count_; ++i) {
      Scalar weight = Real(1);
      if (equation_.weight_power != 0) {
        const Quad x = cell_.lower + (cell_.upper - cell_.lower) * element_.nodes[i];
        const auto z = path.side_of(cell_) ? narrowed<Scalar>(path.point(to_double(x))) : Scalar(static_cast<Real>(x));
        weight = pow(z, Real(2 * equation_.weight_power));
      }
      w_[i] = length * weight;
      for (Index c = 0; c < n_; ++c) {
        g_(i, c) = length / (weight * g_(i, c));
        h_(i, c + n_ * c) -= energy;
      }
      h_.row(i) *= w_[i];
    }
  }

  /// The jump of π for each u.
  [[nodiscard]] std::optional<Matrix<Scalar>> jump_at_edge() const {
    std::optional<Matrix<Scalar>> jump;
    const auto& sheets = equation_.sheets;
    for (auto sheet = std::ranges::lower_bound(sheets, cell_.lower, {}, &Sheet::position);
         sheet != sheets.end() && sheet->position < cell_.upper; ++sheet) {
      const Quad weight =
          equation_.weight_power == 0 ? Quad(1) : Quad(pow(sheet->position, 2 * equation_.weight_power));
      if (!jump) jump = Matrix<Scalar>::Zero(n_, n_);
      for (Index k = 0; k < n_ * n_; ++k) (*jump)(k) += narrowed<Scalar>(sheet->strength[k] * weight);
    }
    return jump;
  }

  /// By columns, which for so few is far quicker than the blocked solver.
  void solve(const Matrix<Scalar>& sources, Matrix<Scalar>& u) const {
    if (n_ > 1) {
      u = factors_.solve(sources);
      return;
    }
    const Matrix<Scalar>& lu = factors_.matrixLU();
    const auto& order = factors_.permutationP().indices();
    for (Index column = 0; column < sources.cols(); ++column) {
      Scalar* x = &u(0, column);
      for (Index i = 0; i < count_; ++i) x[order[i]] = sources(i, column);
      for (Index j = 0; j < count_; ++j) {
        const Scalar pivot = x[j];
        for (Index i = j + 1; i < count_; ++i) x[i] -= lu(i, j) * pivot;
      }
      for (Index j = count_ - 1; j >= 0; --j) {
        const Scalar pivot = x[j] /= lu(j, j);
        for (Index i = 0; i < j; ++i) x[i] -= lu(i, j) * pivot;
      }
    }
  }

  const WaveEquation& equation_;
  const GaussElement<Real>& element_;
  const Cell& cell_;
  Index count_;
  Index n_;
  Matrix<Scalar> g_;  ///< A column for each component.
  Matrix<Scalar> h_;  ///< A column for each entry.
  Vector<Scalar> w_;
  double potential_noise_ = 0;           ///< The mean.
  double stiffness_noise_ = 0;           ///< Relative.
  std::vector<Matrix<Scalar>> kernels_;  ///< S G S of each component.
  Matrix<Scalar> starts_;                ///< The right sides for each u₀ and π₀.
  Eigen::PartialPivLU<Matrix<Scalar>> factors_;
};

}  // namespace

template <class Scalar>
Transfers<Scalar>::Transfers(const Path& path, int nodes, const Control& control, std::optional<Scalar> exact)
    : centre_(narrowed<Scalar>(path.band.centre)),
      radius_(path.band.radius),
      entries_(4 * square(path.equation.size)),
      series_(path.cells.size()),
      doubts_(path.cells.size()) {
  constexpr int usual_terms = 16;
  if constexpr (std::is_same_v<Scalar, Quad>) centre_ = radius_ == 0 ? decimal_value(path.band.centre.real()) : centre_;
  centre_ = exact.value_or(centre_);
  control.require_memory(
      static_cast<double>(sizeof(Scalar)) * (static_cast<double>(entries_ * size()) * (radius_ == 0 ? 2 : usual_terms) +
                                             2.0 * thread_count() * square(nodes * path.equation.size)),
      "the elements of the scattering waves");
  parallel_for(std::ssize(series_), [&](std::ptrdiff_t k) {
    control.check_interrupt();
    const Collocation<Scalar> collocation(path, path.cells[k].cell, nodes, centre_);
    series_[k] = collocation.series(radius_);
    doubts_[k] = collocation.doubt(series_[k], path.cells[k].reach, abs(path.band.centre) + path.band.radius);
  });
}

template class Transfers<double>;
template class Transfers<Quad>;
template class Transfers<Complex>;

ComplexMatrix solution_in_cell(const Path& path, std::size_t cell, int nodes, Complex energy,
                               const ComplexVector& start) {
  return Collocation<Complex>(path, path.cells[cell].cell, nodes, energy).solution(start);
}

}  // namespace ketgrid::detail::waves
