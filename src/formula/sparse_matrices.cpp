#include "formula/sparse_matrices.hpp"

#include <algorithm>
#include <map>

#include "core/hermitian.hpp"
#include "linalg/lowest_value.hpp"

namespace ketgrid::detail {

void add_scaled(ComplexMatrix& sum, double factor, const SparseMatrix& matrix) {
  for (const auto& [row, column, value] : matrix) sum(row, column) += factor * value;
}

SignedParts signed_parts(const SparseMatrix& matrix) {
  SignedParts parts;
  if (std::ranges::all_of(matrix, [](const SparseEntry& entry) { return entry.row == entry.column; })) {
    for (const auto& [row, column, value] : matrix)
      (value.real() > 0 ? parts.positive : parts.negative).push_back({row, column, abs(value)});
    return parts;
  }
  std::vector<int> rows;
  for (const auto& entry : matrix) {
    if (rows.empty() || rows.back() != entry.row) rows.push_back(entry.row);
  }
  const auto n = std::ssize(rows);
  const auto local = [&](int row) { return std::min(std::ranges::lower_bound(rows, row) - rows.begin(), n - 1); };
  ComplexMatrix dense = ComplexMatrix::Zero(n, n);
  for (const auto& [row, column, value] : matrix) dense(local(row), local(column)) = value;
  const double rounding = eigenvalue_rounding * dense.norm();
  for (const int sign : {1, -1}) {
    const auto part =
        function_of_matrix(dense, [&](double value) { return sign * value > rounding ? sign * value : 0; });
    for (Index k = 0; k < part.size(); ++k) {
      if (abs(part(k)) > rounding / static_cast<double>(n * n))
        (sign > 0 ? parts.positive : parts.negative).push_back({rows[k % n], rows[k / n], part(k)});
    }
  }
  return parts;
}

bool has_oblique_null_space(const SparseMatrix& matrix) {
  std::map<int, Index> rows;
  for (const auto& entry : matrix) rows.try_emplace(entry.row, std::ssize(rows));
  if (std::ranges::all_of(
          matrix, [&](const SparseEntry& entry) { return entry.row == entry.column || !rows.contains(entry.column); }))
    return false;
  ComplexMatrix dense = ComplexMatrix::Zero(std::ssize(rows), std::ssize(rows));
  for (const auto& [row, column, value] : matrix) {
    if (rows.contains(column)) dense(rows[row], rows[column]) = value;
  }
  const double rounding = eigenvalue_rounding * dense.norm();
  std::vector<double> values(rows.size());
  hermitian_eigenpairs(dense.rows(), dense.data(), values.data(), false);
  return std::ranges::any_of(values, [&](double value) { return abs(value) <= rounding; });
}

std::vector<SparseMatrix> in_graded_basis(const std::vector<SparseMatrix>& matrices, Index size,
                                          std::span<const std::size_t> order) {
  ComplexMatrix basis = ComplexMatrix::Identity(size, size);
  const auto projected = [&](const SparseMatrix& matrix, const ComplexMatrix& vectors) {
    ComplexMatrix whole = ComplexMatrix::Zero(size, size);
    add_scaled(whole, 1, matrix);
    return std::pair(times(vectors, times(whole, vectors), Transpose::adjoint), eigenvalue_rounding * whole.norm());
  };
  Index free = size;
  for (std::size_t k = 0; k < order.size() && free > 1; ++k) {
    auto [vectors, rounding] = projected(matrices[order[k]], basis.leftCols(free));
    std::vector<double> values(free);
    hermitian_eigenpairs(free, vectors.data(), values.data());
    const ComplexMatrix turned = times(basis.leftCols(free), vectors);
    Index null = 0;
    for (Index j = 0; j < turned.cols(); ++j) basis.col(abs(values[j]) <= rounding ? null++ : --free) = turned.col(j);
  }
  std::vector<SparseMatrix> result;
  for (const auto& matrix : matrices) {
    const auto [whole, rounding] = projected(matrix, basis);
    auto& sparse = result.emplace_back();
    for (int k = 0; k < whole.size(); ++k) {
      const int row = k / static_cast<int>(size), column = k % static_cast<int>(size);
      const Complex value = (whole(row, column) + std::conj(whole(column, row))) / 2.0;
      if (abs(value) > rounding) sparse.push_back({row, column, value});
    }
  }
  return result;
}

}  // namespace ketgrid::detail
