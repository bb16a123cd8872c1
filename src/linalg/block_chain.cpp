#include "linalg/block_chain.hpp"

#include <utility>

#include "core/dense.hpp"
#include "linalg/tall_block.hpp"
#include "tensor/axis_apply.hpp"

namespace ketgrid::detail {

template <class Scalar>
Matrix<Scalar> BlockChain<Scalar>::weighted(const Matrix<Scalar>& vectors) const {
  Matrix<Scalar> image = Matrix<Scalar>::Zero(vectors.rows(), vectors.cols());
  // One column for each unknown of a node in each vector, so that a link takes one product however few those are.
  Matrix<Scalar> part(degree + 1, width * vectors.cols()), product = part;
  const auto visit = [&](Index link, auto act) {
    for (Index column = 0; column < vectors.cols(); ++column) {
      for (Index c = 0; c < width; ++c) {
        for (Index node = 0; node <= degree; ++node)
          act((link * degree + node) * width + c, column, (column * width + c) * (degree + 1) + node);
      }
    }
  };
  for (Index k = 0; k < std::ssize(mass); ++k) {
    visit(k, [&](Index row, Index column, Index entry) { part(entry) = vectors(row, column); });
    apply_along_axis(mass[k], {1, part.cols()}, part.data(), product.data());
    visit(k, [&](Index row, Index column, Index entry) { image(row, column) += product(entry); });
  }
  return image;
}

/// A clamped unknown gets a row and a column of its own.
template <class Scalar>
Matrix<Scalar> BlockChainFactors<Scalar>::link_matrix(std::size_t link, double energy) const {
  const Index n = chain_.width, nodes = chain_.degree + 1;
  Matrix<Scalar> matrix = Matrix<Scalar>::Zero(nodes * n, nodes * n);
  chain_.add_link(link, matrix);
  for (Index j = 0; j < nodes; ++j) {
    for (Index c = 0; c < n; ++c) {
      for (Index i = 0; i < nodes; ++i) matrix(i * n + c, j * n + c) -= energy * chain_.mass[link](i, j);
    }
  }
  for (const int side : {0, 1}) {
    if (link != side * (chain_.mass.size() - 1)) continue;
    for (const Index c : chain_.clamped[side]) {
      const Index row = side * chain_.degree * n + c;
      matrix.row(row).setZero();
      matrix.col(row).setZero();
      matrix(row, row) = 1;
    }
  }
  return matrix;
}

/// Each step eliminates a link's first vertex and its interior. What is `carried` on is the matrix between the next
/// vertex and, in a closed chain, the first one, which stays to the end.
template <class Scalar>
BlockChainFactors<Scalar>::BlockChainFactors(const BlockChain<Scalar>& chain, double energy, bool keep,
                                             const std::function<void()>& poll)
    : chain_(chain) {
  const Index n = chain.width, length = chain.degree * n, kept = chain.twist ? 2 * n : n;
  Matrix<Scalar> carried = Matrix<Scalar>::Zero(kept, kept);
  for (std::size_t k = 0; k < chain.mass.size(); ++k) {
    poll();
    Matrix<Scalar> matrix = link_matrix(k, energy);
    const Index skipped = chain.twist && k == 0 ? n : 0, rows = length - skipped;
    matrix.topLeftCorner(n, n) += carried.topLeftCorner(n, n);
    Matrix<Scalar> border = Matrix<Scalar>::Zero(rows, kept), rest = Matrix<Scalar>::Zero(kept, kept);
    border.leftCols(n) = matrix.block(skipped, length, rows, n);
    rest.topLeftCorner(n, n) = matrix.bottomRightCorner(n, n);
    if (skipped > 0) {
      border.rightCols(n) = matrix.block(n, 0, rows, n);
      rest.topRightCorner(n, n) = matrix.bottomLeftCorner(n, n);
      rest.bottomLeftCorner(n, n) = matrix.topRightCorner(n, n);
      rest.bottomRightCorner(n, n) = matrix.topLeftCorner(n, n);
    } else if (chain.twist) {
      border.topRightCorner(n, n) = carried.topRightCorner(n, n);
      rest.bottomRightCorner(n, n) = carried.bottomRightCorner(n, n);
    }
    Step step{static_cast<Index>(k) * length + skipped,
              IndefiniteFactors<Scalar>(matrix.block(skipped, skipped, rows, rows)), border};
    step.pivot.solve(step.coupling.data(), kept, rows);
    add_product(rest, -1, border, step.coupling, Transpose::adjoint);
    carried = std::move(rest);
    count_ += step.pivot.negatives();
    if (keep) steps_.push_back(std::move(step));
  }
  Matrix<Scalar> last = carried.topLeftCorner(n, n);
  if (const auto& twist = chain.twist)
    last += carried.bottomRightCorner(n, n) + conjugated(*twist) * carried.topRightCorner(n, n) +
            *twist * carried.bottomLeftCorner(n, n);
  count_ += last_.emplace(std::move(last)).negatives();
}

template <class Scalar>
Matrix<Scalar> BlockChainFactors<Scalar>::solve(Matrix<Scalar> right_sides) const {
  Matrix<Scalar>& x = right_sides;
  const Index n = chain_.width, count = x.cols();
  for (const int side : {0, 1}) {
    for (const Index c : chain_.clamped[side]) x.row(side * (x.rows() - n) + c).setZero();
  }
  for (const auto& [first, pivot, coupling] : steps_) {
    const auto own = x.middleRows(first, coupling.rows());
    add_product(x.middleRows(first + coupling.rows(), n), -1, coupling.leftCols(n), own, Transpose::adjoint);
    if (chain_.twist) add_product(x.topRows(n), -1, coupling.rightCols(n), own, Transpose::adjoint);
    pivot.solve(&x(first, 0), count, x.rows());
  }
  if (chain_.twist) x.topRows(n) += conjugated(*chain_.twist) * x.bottomRows(n);
  if (last_) last_->solve(&x(chain_.twist ? 0 : x.rows() - n, 0), count, x.rows());
  if (chain_.twist) x.bottomRows(n) = *chain_.twist * x.topRows(n);
  for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) {
    const auto& [first, pivot, coupling] = *step;
    add_product(x.middleRows(first, coupling.rows()), -1, coupling.leftCols(n),
                x.middleRows(first + coupling.rows(), n));
    if (chain_.twist) add_product(x.middleRows(first, coupling.rows()), -1, coupling.rightCols(n), x.topRows(n));
  }
  return right_sides;
}

template struct BlockChain<double>;
template struct BlockChain<Complex>;
template class BlockChainFactors<double>;
template class BlockChainFactors<Complex>;

}  // namespace ketgrid::detail
