#include "linalg/frontal_lu.hpp"

#include <algorithm>
#include <utility>

#include "core/dense.hpp"
#include "core/fortran.hpp"
#include "linalg/krylov.hpp"

extern "C" {
void KETGRID_BLAS(zgetrf_)(const int*, const int*, std::complex<double>*, const int*, int*, int*);
void KETGRID_BLAS(zgetrs_)(const char*, const int*, const int*, const std::complex<double>*, const int*, const int*,
                           std::complex<double>*, const int*, int*, std::size_t);
void KETGRID_BLAS(ztrsv_)(const char*, const char*, const char*, const int*, const std::complex<double>*, const int*,
                          std::complex<double>*, const int*, std::size_t, std::size_t, std::size_t);
}

namespace ketgrid::detail {
namespace {

/// whole(rows) −= op(matrix)·x.
void subtract_product(ComplexVector& whole, const std::vector<int>& rows, const ComplexMatrix& matrix,
                      const ComplexVector& x, Transpose op) {
  if (matrix.size() == 0) return;
  ComplexVector part = ComplexVector::Zero(std::ssize(rows));
  add_basis_product(op, matrix, matrix.cols(), 1, x, part);
  for (Index k = 0; k < part.size(); ++k) whole[rows[k]] -= part[k];
}

ComplexVector gathered(const ComplexVector& whole, const std::vector<int>& rows) {
  ComplexVector part(std::ssize(rows));
  for (Index k = 0; k < part.size(); ++k) part[k] = whole[rows[k]];
  return part;
}

}  // namespace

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

    auto& [triangles, exchanges, right, below] = factors_.emplace_back(Factors{
        front.topLeftCorner(p, p), std::vector<int>(p), front.topRightCorner(p, b), front.bottomLeftCorner(b, p)});
    const auto n = static_cast<int>(p), sides = static_cast<int>(b);
    int info = 0;
    KETGRID_BLAS(zgetrf_)(&n, &n, triangles.data(), &n, exchanges.data(), &info);
    KETGRID_BLAS(zgetrs_)("N", &n, &sides, triangles.data(), &n, exchanges.data(), right.data(), &n, &info, 1);
    updates[f] = front.bottomRightCorner(b, b);
    add_product(updates[f], -1, below, right);
  }
}

/// LAPACK's own solve would copy the triangles, which costs more than one vector does.
void FrontalLu::Factors::divide(ComplexVector& x, Transpose op) const {
  const auto n = static_cast<int>(x.size());
  const auto mode = static_cast<char>(op);
  const int step = 1;
  const bool plain = op == Transpose::no;
  for (int k = 0; k < n && plain; ++k) std::swap(x[k], x[exchanges[k] - 1]);
  const Complex* entries = triangles.data();
  for (const bool lower : {plain, !plain}) {
    const char *triangle = lower ? "L" : "U", *diagonal = lower ? "U" : "N";
    KETGRID_BLAS(ztrsv_)(triangle, &mode, diagonal, &n, entries, &n, x.data(), &step, 1, 1, 1);
  }
  for (int k = n - 1; k >= 0 && !plain; --k) std::swap(x[k], x[exchanges[k] - 1]);
}

ComplexVector FrontalLu::solve(ComplexVector side, Transpose op) const {
  const bool plain = op == Transpose::no;
  const auto divide = [&](std::size_t f) {
    ComplexVector inner = gathered(side, fronts_[f].pivots);
    factors_[f].divide(inner, op);
    for (Index k = 0; k < inner.size(); ++k) side[fronts_[f].pivots[k]] = inner[k];
  };
  for (std::size_t f = 0; f < fronts_.size(); ++f) {
    if (plain) divide(f);
    subtract_product(side, fronts_[f].border, plain ? factors_[f].below : factors_[f].right,
                     gathered(side, fronts_[f].pivots), op);
  }
  for (std::size_t f = fronts_.size(); f-- > 0;) {
    subtract_product(side, fronts_[f].pivots, plain ? factors_[f].right : factors_[f].below,
                     gathered(side, fronts_[f].border), op);
    if (!plain) divide(f);
  }
  return side;
}

}  // namespace ketgrid::detail
