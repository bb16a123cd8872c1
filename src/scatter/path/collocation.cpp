#include "scatter/path/collocation.hpp"

#include <algorithm>

#include "core/simd.hpp"
#include "scatter/path/small_matrices.hpp"

namespace ketgrid::detail::waves {
namespace {

template <class Row>
double largest_size(const Row& row) {
  double largest = 0;
  for (Index k = 0; k < row.size(); ++k) largest = std::max(largest, size_of(row[k]));
  return largest;
}

}  // namespace

template <class Scalar>
Collocation<Scalar>::Collocation(const Path& path, const Cell& cell, int count, const Scalar& energy)
    : equation_(path.equation),
      element_(gauss_element<Real>(count)),
      cell_(cell),
      count_(count),
      n_(equation_.size),
      g_(Matrix<Scalar>::Zero(count, n_)),
      h_(Matrix<Scalar>::Zero(count, n_ * n_)),
      w_(count),
      potential_noise_(Matrix<double>::Zero(n_, n_)) {
  sample(path, energy);
}

/// G, H and W, each times the complex length of the element.
template <class Scalar>
void Collocation<Scalar>::sample(const Path& path, const Scalar& energy) {
  // The energy comes off the thresholds before anything small is added to them.
  const auto is_threshold = [&](const Part& part) { return n_ > 1 && !part.kinetic && part.shape.constant(); };
  // Their rounding and that of E move a wave, and far out the free wave that it is compared with just as much.
  constexpr double near_lengths = 4;
  const double margin = near_lengths * equation_.length;
  const bool is_far = n_ > 1 && (cell_.lower > equation_.anchors.back().position + margin ||
                                 cell_.upper < equation_.anchors.front().position - margin);
  Matrix<Scalar> offsets = Matrix<Scalar>::Zero(n_, n_);
  for (const Part& part : equation_.parts) {
    for (Index k = 0; k < n_ * n_ && is_threshold(part); ++k)
      offsets(k) += narrowed<Scalar>(part.matrix(k) * to_double(part.shape.constant().value_or(0)));
  }
  for (Index k = 0; k < n_ * n_; ++k) {
    const bool is_own = k % n_ == k / n_;
    const double size = size_of(offsets(k)) + (is_own ? size_of(energy) : 0);
    h_.col(k).setConstant(is_own ? Scalar(offsets(k) - energy) : offsets(k));
    const bool is_free = is_far && is_own && std::complex<Real>(h_(0, k)).real() < 0;
    potential_noise_(k) = epsilon<Real> / 2 * ((is_free ? 0 : size) + (is_own ? path.band.radius : 0));
  }
  for (std::size_t k = 0; k < equation_.parts.size(); ++k) {
    const Part& part = equation_.parts[k];
    if (is_threshold(part)) continue;
    const auto [values, noise] = path.shape<Scalar>(k, cell_, element_.symmetric_nodes);
    const Eigen::Map<const Vector<Scalar>> shape(values.data(), count_);
    for (Index entry = 0; entry < n_ * n_; ++entry) {
      if (part.matrix(entry) != 0.0)
        (part.kinetic ? g_.col(entry % n_) : h_.col(entry)) += narrowed<Scalar>(part.matrix(entry)) * shape;
    }
    double error = 0;
    for (Index i = 0; i < count_; ++i) {
      // The entries of a matrix are doubles.
      error += to_double(element_.weights[i]) * (noise[i] + (n_ > 1 ? epsilon<double> / 2 * size_of(values[i]) : 0));
    }
    for (Index entry = 0; entry < n_ * n_; ++entry)
      (part.kinetic ? stiffness_noise_ : potential_noise_(entry)) += error * size_of(part.matrix(entry));
  }
  for (const auto& unknown : equation_.uncertainty) {
    std::vector<double> x;
    for (const auto& node : element_.nodes)
      x.push_back(path.point(to_double(cell_.lower) + cell_.width() * to_double(node)).real());
    for (Index i = 0; const Complex size : unknown(x))
      potential_noise_.array() += to_double(element_.weights[i++]) * abs(size);
  }
  stiffness_noise_ /= size_of(*std::ranges::min_element(g_.data(), g_.data() + g_.size(), {}, size_of<Scalar>));
  const Scalar length = narrowed<Scalar>(path.turn(cell_)) * static_cast<Real>(cell_.upper - cell_.lower);
  for (Index i = 0; i < count_; ++i) {
    Scalar weight = Real(1);
    if (equation_.weight_power != 0) {
      const Quad x = cell_.lower + (cell_.upper - cell_.lower) * element_.nodes[i];
      const auto z = path.side_of(cell_) ? narrowed<Scalar>(path.point(to_double(x))) : Scalar(static_cast<Real>(x));
      weight = pow(z, Real(2 * equation_.weight_power));
    }
    w_[i] = length * weight;
    for (Index c = 0; c < n_; ++c) g_(i, c) = length / (weight * g_(i, c));
    h_.row(i) *= w_[i];
  }
}

/// The jump of π for each u.
template <class Scalar>
std::optional<Matrix<Scalar>> Collocation<Scalar>::jump_at_edge() const {
  std::optional<Matrix<Scalar>> jump;
  const auto& sheets = equation_.sheets;
  for (auto sheet = std::ranges::lower_bound(sheets, cell_.lower, {}, &Sheet::position);
       sheet != sheets.end() && sheet->position < cell_.upper; ++sheet) {
    const Quad weight = equation_.weight_power == 0 ? Quad(1) : Quad(pow(sheet->position, 2 * equation_.weight_power));
    if (!jump) jump = Matrix<Scalar>::Zero(n_, n_);
    for (Index k = 0; k < n_ * n_; ++k) (*jump)(k) += narrowed<Scalar>(sheet->strength[k] * weight);
  }
  return jump;
}

/// The u of each u₀ and π₀ at e = 0. Unless the radius is 0, then the matrix that takes a term of u in powers of
/// e/radius to the next.
template <class Scalar>
Matrix<Scalar> Collocation<Scalar>::responses(const Real& radius) const {
  const Index size = count_ * n_;
  Matrix<Scalar> system = Matrix<Scalar>::Identity(size, size);
  Matrix<Scalar> sources = Matrix<Scalar>::Zero(size, 2 * n_ + (radius == 0 ? 0 : size));
  const auto integral = element_.integral.template cast<Scalar>();
  for (Index c = 0; c < n_; ++c) {
    const bool is_uniform = (g_.col(c).array() == g_(0, c)).all();
    const Matrix<Scalar> kernel = is_uniform
                                      ? Matrix<Scalar>(g_(0, c) * element_.double_integral.template cast<Scalar>())
                                      : small_product<Scalar>(integral * g_.col(c).asDiagonal(), integral);
    for (Index e = 0; e < n_; ++e)
      system.block(c * count_, e * count_, count_, count_) -= kernel * h_.col(c + n_ * e).asDiagonal();
    sources.col(c).segment(c * count_, count_).setOnes();
    auto rise = sources.col(n_ + c).segment(c * count_, count_);
    rise = is_uniform ? Vector<Scalar>(g_(0, c) * element_.nodes.template cast<Scalar>())
                      : Vector<Scalar>(small_product<Scalar>(integral, g_.col(c)));
    if (radius != 0)
      sources.block(c * count_, 2 * n_ + c * count_, count_, count_) = kernel * (w_ * Scalar(-radius)).asDiagonal();
  }
  return small_solution(std::move(system), std::move(sources));
}

template <class Scalar>
std::vector<Scalar> Collocation<Scalar>::series(const Real& radius) const {
  constexpr int most_terms = 200;
  constexpr double negligible_ulps = 0.05;
  const Index size = count_ * n_, rows = 2 * n_, carried = radius == 0 ? 0 : size;
  const Matrix<Scalar> solved = responses(radius);
  // Times a term of u, this gives its part of the same term of the transfer, its part of the next, and the next term.
  Matrix<Scalar> step = Matrix<Scalar>::Zero(padded(static_cast<int>(2 * rows + carried)), size);
  step.block(2 * rows, 0, carried, carried) = solved.rightCols(carried);
  std::vector<Scalar> terms(rows * rows);
  for (Index c = 0; c < n_; ++c) {
    const Vector<Scalar> weighted = element_.weights.template cast<Scalar>().cwiseProduct(g_.col(c));
    for (Index i = 0; i < count_; ++i) {
      const std::array<Scalar, 2> weights{element_.integral.col(i).template cast<Scalar>().cwiseProduct(weighted).sum(),
                                          Scalar(element_.weights[i])};
      for (Index half = 0; half < 2; ++half) {
        for (Index e = 0; e < n_; ++e) step(half * n_ + c, e * count_ + i) = weights[half] * h_(i, c + n_ * e);
        step(rows + half * n_ + c, c * count_ + i) = weights[half] * w_[i] * Scalar(-radius);
      }
    }
    terms[c + rows * c] = terms[n_ + c + rows * (n_ + c)] = Real(1);
    terms[c + rows * (n_ + c)] = weighted.sum();
  }
  Matrix<Scalar> u = solved.leftCols(rows), next;
  std::vector<double> negligible;
  for (Index column = 0; column < rows; ++column)
    negligible.push_back(negligible_ulps * epsilon<Real> * largest_size(u.col(column)));
  for (int power = 0; power < most_terms; ++power) {
    multiply_small(step, u, next);
    Eigen::Map<Matrix<Scalar>>(&terms[power * rows * rows], rows, rows) += next.topRows(rows);
    if (radius == 0) break;
    u = next.middleRows(2 * rows, size);
    terms.resize(terms.size() + rows * rows);
    Eigen::Map<Matrix<Scalar>>(&terms[(power + 1) * rows * rows], rows, rows) = next.middleRows(rows, rows);
    bool is_last = true;
    for (Index column = 0; column < rows && is_last; ++column)
      is_last = largest_size(u.col(column)) <= negligible[column];
    if (is_last) break;
  }
  if (const auto jump = jump_at_edge()) {
    for (std::size_t k = 0; k < terms.size(); k += rows * rows) {
      Eigen::Map<Matrix<Scalar>> term(&terms[k], rows, rows);
      term.leftCols(n_) += small_product<Scalar>(term.rightCols(n_), *jump);
    }
  }
  return terms;
}

template <class Scalar>
Matrix<Scalar> Collocation<Scalar>::solution(Vector<Scalar> start) const {
  if (const auto jump = jump_at_edge()) start.tail(n_) += small_product<Scalar>(*jump, start.head(n_));
  return small_product<Scalar>(responses(0), start).reshaped(count_, n_);
}

template <class Scalar>
TransferDoubt Collocation<Scalar>::doubt(const std::vector<Scalar>& terms, double reach) const {
  // The rounding of an entry, in units in the last place of the sum of its terms' sizes.
  constexpr double entry_ulps = 1;
  constexpr double rounding = entry_ulps * epsilon<Real>;
  const Index rows = 2 * n_;
  TransferDoubt doubt{Matrix<double>::Zero(rows, rows)};
  for (std::size_t first = 0; first < terms.size(); first += rows * rows) {
    for (Index k = 0; k < rows * rows; ++k) doubt.entries(k) += size_of(terms[first + k]);
  }
  const auto integral = [&](const auto& values) {
    double sum = 0;
    for (Index i = 0; i < count_; ++i) sum += to_double(element_.weights[i]) * size_of(values[i]);
    return sum;
  };
  Vector<double> compliances(n_);
  for (Index c = 0; c < n_; ++c) compliances[c] = integral(g_.col(c));
  const double weight = integral(w_);
  for (Index k = 0; k < n_ * n_; ++k) {
    const Index c = k % n_, e = k / n_;
    const double own = c == e ? 1 : 0;
    const double noise = weight * (potential_noise_(k) + cell_.unresolved);
    // An entry that nearly vanishes has still been summed from terms of these sizes.
    const auto set = [&](Index row, Index column, double share, double least, double from_noise) {
      doubt.entries(row, column) = share * std::max(doubt.entries(row, column), least) + from_noise;
    };
    set(c, e, rounding, own, noise * compliances[c] / 2);
    set(n_ + c, n_ + e, rounding, own, noise * compliances[e] / 2);
    set(n_ + c, e, rounding, integral(h_.col(k)), noise);
    set(c, n_ + e, rounding + stiffness_noise_, own * compliances[c], noise * compliances[c] * compliances[e] / 4);
  }
  doubt.balance = compliances.maxCoeff() * reach / cell_.width();
  return doubt;
}

template class Collocation<double>;
template class Collocation<Quad>;
template class Collocation<Complex>;

}  // namespace ketgrid::detail::waves
