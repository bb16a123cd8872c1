#include "linalg/frontal_lu.hpp"

#include <algorithm>
#include <utility>

#include "core/dense.hpp"

namespace ketgrid::detail {

Dissection::Dissection(const ComplexSparse& matrix, std::vector<Front> tree) : fronts(std::move(tree)) {
  // The last front that has met each unknown; past the end once it is eliminated.
  std::vector<std::size_t> met(matrix.rows(), 0);
  double largest = 0;
  for (std::size_t f = 0; f < fronts.size(); ++f) {
    auto& [pivots, children, border] = fronts[f];
    for (const int i : pivots) met[i] = fronts.size() + 1;
    const auto meet = [&, &found = border](int i) {
      if (met[i] > f) return;
      met[i] = f + 1;
      found.push_back(i);
    };
    for (const auto child : children) std::ranges::for_each(fronts[child].border, meet);
    for (const int j : pivots) {
      for (ComplexSparse::InnerIterator entry(matrix, j); entry; ++entry) meet(entry.index());
    }
    std::ranges::sort(border);
    const auto p = static_cast<double>(pivots.size()), b = static_cast<double>(border.size());
    constexpr double operations_a_product = 8;
    operations += operations_a_product * p * (p * p / 3 + p * b + b * b);
    bytes += sizeof(Complex) * p * (p + 2 * b);
    largest = std::max(largest, p + b);
  }
  // A front, and the updates that wait for it.
  bytes += 3 * sizeof(Complex) * square(largest);
}

FrontalLu::FrontalLu(const ComplexSparse& matrix, Complex shift, const Dissection& order,
                     const std::function<void()>& checkpoint)
    : fronts_(order.fronts) {
  const ComplexSparse transposed = matrix.transpose();
  std::vector<ComplexMatrix> updates(fronts_.size());
  std::vector<Index> place(matrix.rows(), -1);
  for (std::size_t f = 0; f < fronts_.size(); ++f) {
    checkpoint();
    const auto& [pivots, children, border] = fronts_[f];
    const Index p = std::ssize(pivots), b = std::ssize(border);
    for (Index k = 0; k < p + b; ++k) place[k < p ? pivots[k] : border[k - p]] = k;
    ComplexMatrix front = ComplexMatrix::Zero(p + b, p + b);
    for (Index k = 0; k < p; ++k) {
      front(k, k) -= shift;
      for (ComplexSparse::InnerIterator entry(matrix, pivots[k]); entry; ++entry) {
        if (place[entry.index()] >= 0) front(place[entry.index()], k) += entry.value();
      }
      for (ComplexSparse::InnerIterator entry(transposed, pivots[k]); entry; ++entry) {
        if (place[entry.index()] >= p) front(k, place[entry.index()]) += entry.value();
      }
    }
    for (const auto child : children) {
      const ComplexMatrix update = std::move(updates[child]);
      const auto& unknowns = fronts_[child].border;
      for (Index j = 0; j < update.cols(); ++j) {
        for (Index i = 0; i < update.rows(); ++i) front(place[unknowns[i]], place[unknowns[j]]) += update(i, j);
      }
    }
    for (const int i : pivots) place[i] = -1;

    ComplexLu lu(front.topLeftCorner(p, p));
    ComplexMatrix right = lu.solve(front.topRightCorner(p, b)), below = front.bottomLeftCorner(b, p);
    updates[f] = front.bottomRightCorner(b, b);
    add_product(updates[f], -1, below, right);
    factors_.push_back({std::move(lu), std::move(right), std::move(below)});
  }
}

ComplexVector FrontalLu::solve(ComplexVector side) const {
  for (std::size_t f = 0; f < fronts_.size(); ++f) {
    const ComplexVector inner = factors_[f].pivots.solve(side(fronts_[f].pivots));
    side(fronts_[f].pivots) = inner;
    side(fronts_[f].border) -= factors_[f].below * inner;
  }
  for (std::size_t f = fronts_.size(); f-- > 0;) {
    const ComplexVector outer = side(fronts_[f].border);
    side(fronts_[f].pivots) -= factors_[f].right * outer;
  }
  return side;
}

ComplexVector FrontalLu::solve_transposed(ComplexVector side) const {
  for (std::size_t f = 0; f < fronts_.size(); ++f) {
    const ComplexVector inner = side(fronts_[f].pivots);
    side(fronts_[f].border) -= factors_[f].right.transpose() * inner;
  }
  for (std::size_t f = fronts_.size(); f-- > 0;) {
    const ComplexVector outer = side(fronts_[f].border);
    const ComplexVector inner = side(fronts_[f].pivots) - factors_[f].below.transpose() * outer;
    side(fronts_[f].pivots) = factors_[f].pivots.solve(inner, Transpose::yes);
  }
  return side;
}

}  // namespace ketgrid::detail
