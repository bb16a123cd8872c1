#include "equation/box/separable.hpp"

#include <algorithm>
#include <utility>

namespace ketgrid::detail::general {
namespace {

/// The eigenvalue of the modes that fill up an axis where some nodes are not free. They are zero.
constexpr double absent_mode = 1e100;
/// Of the product of two diagonal entries: the square of an entry between them that counts as none.
constexpr double negligible_coupling = 1e-12;
/// Times Σ 1/length²: a smaller eigenvalue is taken for zero.
constexpr double least_eigenvalue = 1e-4;

/// The mean of coefficient/s over the other axes, at each sample of one axis. That of the term without derivatives
/// holds the overall mean, which all axes have to share.
ComplexVector axis_profile(const BoxGrid& grid, int axis, int order, const ComplexVector& coefficient,
                           const ComplexVector& inverse_scale) {
  ComplexVector profile = ComplexVector::Zero(grid.samples(axis));
  std::vector<double> volumes(profile.size());
  const AxisLayout layout{grid.stride(axis), grid.samples() / grid.stride(axis) / profile.size()};
  space::for_each_entry(layout, profile.size(), [&](Index sample, Index, Index i, Index) {
    const Index node = grid.node_of(sample);
    if (node < 0) return;
    const double weight = std::norm(grid.roots()(node));
    profile(i) += weight * coefficient(sample) * inverse_scale(node);
    volumes[i] += weight;
  });
  const Complex mean = profile.sum() / Vector<double>::Map(volumes.data(), profile.size()).sum();
  for (Index i = 0; i < profile.size(); ++i) {
    if (volumes[i] > 0) profile(i) = profile(i) / volumes[i] - (order == 0 ? mean * (1 - 1.0 / grid.axes()) : 0);
  }
  return profile;
}

/// In the orthonormal basis of the axis, in which a self-adjoint operator is a Hermitian matrix.
ComplexMatrix axis_operator(const BoxGrid& grid, int axis, const BoxTerms& terms, const ComplexVector& inverse_scale) {
  const auto& elements = grid.elements(axis);
  const auto& roots = grid.space().basis(axis).roots;
  ComplexMatrix matrix = ComplexMatrix::Zero(roots.size(), roots.size());
  for (int order = 0; order <= 2; ++order) {
    const auto term = terms.find(along(axis, order));
    if (term == terms.end()) continue;
    const auto profile = axis_profile(grid, axis, order, term->second, inverse_scale);
    for (Index j = 0; j < roots.size(); ++j) {
      for (Index i = 0; i < profile.size(); ++i) {
        const Index node = elements.nodes[i];
        matrix(node, j) +=
            elements.weights[i] * elements.derivatives[order](i, j) / (roots[node] * roots[j]) * profile(i);
      }
    }
  }
  return matrix;
}

}  // namespace

SeparableInverse::SeparableInverse(const BoxGrid& grid, const BoxTerms& terms, const ComplexVector& scale)
    : inverse_scale_(scale.cwiseInverse()), inverse_pivots_(ComplexVector::Zero(grid.size())) {
  double least_pivot = 0;
  for (int k = grid.axes() - 1; k >= 0; --k) {
    add_axis(grid, k, axis_operator(grid, k, terms, inverse_scale_));
    least_pivot += least_eigenvalue / square(grid.length(k));
  }
  for (Index i = 0; i < inverse_pivots_.size(); ++i) {
    Complex& pivot = inverse_pivots_(i);
    const bool small = std::norm(pivot) < square(least_pivot);
    nearly_singular_ |= small;
    pivot = small ? 1 / least_pivot : std::conj(pivot) / std::norm(pivot);
  }
}

void SeparableInverse::add_axis(const BoxGrid& grid, int axis, const ComplexMatrix& matrix) {
  const auto& free = grid.free_functions(axis);
  const auto& roots = grid.space().basis(axis).roots;
  const Index n = free.rows(), count = free.cols();
  const auto [unitary, triangular] = schur(times(free, times(matrix, free), Transpose::adjoint));
  const auto modes = times(free, unitary);
  ComplexMatrix outward = ComplexMatrix::Zero(n, n), inward = outward;
  Triangle triangle{absent_mode * ComplexMatrix::Identity(n, n)};
  for (Index j = 0; j < count; ++j) {
    for (Index i = 0; i < n; ++i) {
      outward(i, j) = modes(i, j) / roots[i];
      inward(j, i) = std::conj(modes(i, j)) * roots[i];
      if (i <= j) triangle.matrix(i, j) = triangular(i, j);
      if (i < j && std::norm(triangular(i, j)) > negligible_coupling * abs(triangular(i, i) * triangular(j, j)))
        triangle.diagonal = false;
    }
  }
  const auto layout = grid.space().layout(axis);
  space::for_each_entry(layout, n,
                        [&](Index index, Index, Index i, Index) { inverse_pivots_(index) += triangle.matrix(i, i); });
  modes_.push_back({.layout = layout, .modes = {std::move(outward)}, .inverse = std::move(inward)});
  triangles_.push_back(std::move(triangle));
}

double SeparableInverse::lowest() const {
  double sum = 0;
  for (const auto& triangle : triangles_) sum += triangle.matrix.diagonal().real().minCoeff();
  return sum;
}

/// Back substitution in a slab of the axes from `stage` on.
void SeparableInverse::substitute(std::size_t stage, Complex* values, const Complex* pivots) const {
  const auto& [triangular, diagonal] = triangles_[stage];
  const Index n = triangular.rows(), slab = modes_[stage].layout.before;
  for (Index j = n - 1; j >= 0; --j) {
    if (stage + 1 == triangles_.size()) {
      values[j] *= pivots[j];
      if (!diagonal) ComplexVector::Map(values, j) -= Complex(values[j]) * ComplexVector::Map(&triangular(0, j), j);
      continue;
    }
    for (Index k = j + 1; k < n && !diagonal; ++k)
      ComplexVector::Map(values + j * slab, slab) -= triangular(j, k) * ComplexVector::Map(values + k * slab, slab);
    substitute(stage + 1, values + j * slab, pivots + j * slab);
  }
}

ComplexVector SeparableInverse::operator()(const ComplexVector& right_side) const {
  ComplexVector values = right_side.cwiseProduct(inverse_scale_), storage(values.size());
  Complex *data = values.data(), *spare = storage.data();
  change_basis(modes_, space::Toward::modes, data, spare);
  substitute(0, data, inverse_pivots_.data());
  change_basis(modes_, space::Toward::nodes, data, spare);
  return values;
}

}  // namespace ketgrid::detail::general
