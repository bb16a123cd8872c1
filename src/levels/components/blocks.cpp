#include "levels/components/blocks.hpp"

#include <algorithm>

#include "core/hermitian.hpp"
#include "core/noise.hpp"
#include "formula/algebra.hpp"
#include "formula/complex_parts.hpp"
#include "linalg/lowest_value.hpp"
#include "problem/components.hpp"

namespace ketgrid::detail::space {
namespace {

using Entries = MatrixFormula::Entries;

/// Relative to the size of a matrix: what its entries, its products and its eigenvalues may be off by.
constexpr double matrix_rounding = 16 * epsilon<double>;
/// An eigenvalue that is a smaller share of its matrix has lost too many digits, and the channels stay coupled.
constexpr double least_eigenvalue_share = 1e-3;

Entries restricted(const Entries& matrix, const std::vector<int>& members) {
  Entries local;
  for (int row = 0; const int member : members) {
    for (auto entry = matrix.lower_bound({member, 0}); entry != matrix.end() && entry->first.first == member; ++entry)
      local[{row, static_cast<int>(std::ranges::lower_bound(members, entry->first.second) - members.begin())}] =
          entry->second;
    ++row;
  }
  return local;
}

void add_links(const Entries& matrix, std::vector<ComponentLink>& links) {
  for (const auto& entry : matrix) links.push_back({entry.first.first, entry.first.second});
}

bool is_constant_term(const Term& shape) {
  return shape.left == no_derivative && shape.right == no_derivative && shape.coefficient.value();
}

/// The common eigenvectors of matrices that commute with each other and with their adjoints: those of a combination
/// without pattern.
std::optional<ComplexMatrix> common_eigenvectors(const std::vector<ComplexMatrix>& matrices) {
  const Index size = matrices[0].rows();
  ComplexMatrix mixed = ComplexMatrix::Zero(size, size);
  Noise noise;
  for (const auto& matrix : matrices) {
    const Complex weight = std::polar(1 + noise() / 2, noise()) / matrix.norm();
    mixed += weight * matrix + std::conj(weight) * matrix.adjoint();
  }
  for (const auto& matrix : matrices) {
    if ((times(mixed, matrix) - times(matrix, mixed)).norm() > matrix_rounding * mixed.norm() * matrix.norm())
      return {};
  }
  std::vector<double> values(size);
  hermitian_eigenpairs(size, mixed.data(), values.data());
  return mixed;
}

/// One block for each common eigenvector, or none.
std::vector<Block> single_channels(const Block& whole, const Entries& conserved) {
  const Index size = std::ssize(whole.members);
  std::vector<ComplexMatrix> matrices;
  for (const auto& part : whole.parts) matrices.push_back(as_dense(part.entries, size));
  if (!conserved.empty()) matrices.push_back(as_dense(conserved, size));
  const auto vectors = size == 1 ? ComplexMatrix::Ones(1, 1) : common_eigenvectors(matrices);
  if (!vectors) return {};
  std::vector<Block> blocks;
  for (Index k = 0; k < size; ++k) blocks.push_back({whole.members, {vectors->col(k).begin(), vectors->col(k).end()}});
  for (std::size_t j = 0; j < whole.parts.size(); ++j) {
    const auto& [shape, entries] = whole.parts[j];
    const auto shared = multiple_of_identity(entries, static_cast<int>(size));
    const double scale = matrices[j].cwiseAbs().rowwise().sum().maxCoeff();
    const ComplexMatrix images = times(matrices[j], *vectors);
    const auto cleaned = [scale](double value) { return abs(value) > matrix_rounding * scale ? value : 0; };
    for (Index k = 0; k < size; ++k) {
      const Complex quotient = vectors->col(k).dot(images.col(k)) / vectors->col(k).squaredNorm();
      const Complex value = shared ? *shared : Complex(cleaned(quotient.real()), cleaned(quotient.imag()));
      const double rounding = (shared ? 1 : 4) * epsilon<double> * scale;
      if (is_constant_term(shape)) {
        const Vector<double> sizes = vectors->col(k).cwiseAbs();
        blocks[k].constant = shared.value_or(quotient.real());
        blocks[k].constant_rounding =
            rounding * (sizes.dot(matrices[j].cwiseAbs().lazyProduct(sizes)) / scale + matrix_rounding);
      } else if (value != 0.0) {
        if (abs(value) < least_eigenvalue_share * scale) return {};
        blocks[k].parts.push_back({shape, {{{0, 0}, value}}});
        blocks[k].relative_rounding = std::max(blocks[k].relative_rounding, rounding / abs(value));
      }
    }
  }
  return blocks;
}

}  // namespace

void add_shaped(ShapedOperator& sum, const Term& term, const Entries& matrix, int size) {
  sum.try_emplace({term.left, term.right}, size).first->second.add(term.coefficient, matrix);
}

OperatorMatrix Block::hamiltonian() const {
  OperatorMatrix matrix;
  for (const auto& [shape, entries] : parts) {
    for (const auto& [place, value] : entries)
      add_term(matrix[place], {shape.left, shape.right,
                               ComplexParts{Formula::constant(value.real()) * shape.coefficient,
                                            Formula::constant(value.imag()) * shape.coefficient}
                                   .whole()});
  }
  if (constant != 0) add_term(matrix[{0, 0}], {.coefficient = Formula::constant(constant)});
  return matrix;
}

bool Block::is_like(const Block& other) const {
  const double rounding = std::max({relative_rounding, other.relative_rounding, epsilon<double>});
  const auto same_entry = [rounding](const auto& a, const auto& b) {
    return a.first == b.first && abs(a.second - b.second) <= rounding * abs(a.second);
  };
  return channels() == other.channels() && std::ranges::equal(parts, other.parts, [&](const Part& a, const Part& b) {
           return a.shape.left == b.shape.left && a.shape.right == b.shape.right &&
                  a.shape.coefficient.identity() == b.shape.coefficient.identity() &&
                  std::ranges::equal(a.entries, b.entries, same_entry);
         });
}

std::vector<Block> blocks_of(const ShapedOperator& hamiltonian, int size, const Entries& conserved) {
  std::vector<ComponentLink> links;
  add_links(conserved, links);
  for (const auto& entry : hamiltonian) {
    for (const auto& part : entry.second.parts()) add_links(part.entries, links);
  }
  std::vector<Block> blocks;
  for (auto& members : connected_sets(size, links)) {
    Block whole{std::move(members)};
    for (const auto& [sides, matrix] : hamiltonian) {
      for (const auto& [shape, entries] : matrix.parts()) {
        if (auto local = restricted(entries, whole.members); !local.empty())
          whole.parts.push_back({{sides.first, sides.second, shape}, std::move(local)});
      }
    }
    auto singles = whole.parts.empty() && whole.members.size() > 1 && conserved.empty()
                       ? std::vector<Block>()
                       : single_channels(whole, restricted(conserved, whole.members));
    if (singles.empty()) blocks.push_back(std::move(whole));
    std::ranges::move(singles, std::back_inserter(blocks));
  }
  return blocks;
}

std::pair<double, double> eigenvalue_range(const Entries& matrix, int size) {
  std::vector<ComponentLink> links;
  add_links(matrix, links);
  std::pair range{infinity, -infinity};
  for (const auto& members : connected_sets(size, links)) {
    const ComplexMatrix part = as_dense(restricted(matrix, members), std::ssize(members));
    const ComplexMatrix hermitian = (part + part.adjoint()) / 2;
    range = {std::min(range.first, lowest_value(hermitian)), std::max(range.second, -lowest_value(-hermitian))};
  }
  return range;
}

}  // namespace ketgrid::detail::space
