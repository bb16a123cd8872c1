#include "equation/box/separable.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace ketgrid::detail::general {
namespace {

/// The weighted mean of coefficient/s over all axes but one, at each node of that axis.
std::vector<Complex> axis_profile(const BoxGrid& grid, int axis, const ComplexVector& coefficient,
                                  const ComplexVector& inverse_scale) {
  const auto nodes = grid.face(axis, 0);
  std::vector<double> weights(nodes.size(), 1);
  for (int k = 0; k < std::ssize(grid.axes()); ++k) {
    for (std::size_t j = 0; j < nodes.size() && k != axis; ++j) {
      const Index i = grid.index_along(k, nodes[j]);
      weights[j] *= grid.axes()[k].unknown_of[i] < 0 ? 0 : grid.axes()[k].weights[i];
    }
  }
  const double total = std::reduce(weights.begin(), weights.end());
  std::vector<Complex> profile(grid.axes()[axis].size());
  for (Index i = 0; i < std::ssize(profile); ++i) {
    for (std::size_t j = 0; j < nodes.size(); ++j) {
      const Index node = nodes[j] + i * grid.layout(axis).before;
      const Index unknown = grid.unknown_of(node);
      if (unknown >= 0) profile[i] += weights[j] / total * coefficient(node) * inverse_scale(unknown);
    }
  }
  return profile;
}

/// Each axis's profile of the term without derivatives holds the overall mean, which must count only once.
void share_mean(const GridAxis& axis, int dimension, std::vector<Complex>& profile) {
  Complex sum = 0;
  double total = 0;
  for (Index i = 0; i < axis.size(); ++i) {
    sum += axis.weights[i] * profile[i];
    total += axis.unknown_of[i] < 0 ? 0 : axis.weights[i];
  }
  for (auto& value : profile) value -= sum / total * (1 - 1.0 / dimension);
}

ComplexMatrix axis_operator(const BoxGrid& grid, int k, const GridOperator& operation,
                            const ComplexVector& inverse_scale) {
  const auto& axis = grid.axes()[k];
  ComplexMatrix matrix = ComplexMatrix::Zero(axis.unknowns, axis.unknowns);
  for (int order = 0; order <= 2; ++order) {
    const auto term = operation.terms().find(along(k, order));
    if (term == operation.terms().end()) continue;
    auto profile = axis_profile(grid, k, term->second, inverse_scale);
    if (order == 0) share_mean(axis, static_cast<int>(grid.axes().size()), profile);
    for (Index j = 0; j < axis.size(); ++j) {
      for (Index i = 0; i < axis.size(); ++i) {
        const double entry = order > 0 ? axis.derivatives[order - 1](i, j) : i == j ? 1 : 0;
        if (entry == 0 || axis.unknown_of[i] < 0 || axis.unknown_of[j] < 0) continue;
        matrix(axis.unknown_of[i], axis.unknown_of[j]) +=
            axis.shares[i] * entry * profile[i] * std::conj(axis.factors[i]) * axis.factors[j];
      }
    }
  }
  return matrix;
}

/// The roots of the unknowns' weights, in whose scale a self-adjoint operator is a Hermitian matrix.
std::vector<double> root_weights(const GridAxis& axis) {
  std::vector<double> roots(axis.unknowns);
  for (Index i = 0; i < axis.size(); ++i) {
    if (axis.unknown_of[i] >= 0) roots[axis.unknown_of[i]] = sqrt(axis.weights[i] / axis.shares[i]);
  }
  return roots;
}

}  // namespace

SeparableInverse::SeparableInverse(const BoxGrid& grid, const GridOperator& operation, const ComplexVector& scale)
    : inverse_scale_(scale.cwiseInverse()) {
  std::vector<Complex> pivots{0};
  double least_pivot = 0;
  for (int k = 0; k < std::ssize(grid.axes()); ++k) {
    const auto& axis = grid.axes()[k];
    const Index n = axis.unknowns;
    const auto roots = root_weights(axis);
    auto matrix = axis_operator(grid, k, operation, inverse_scale_);
    for (Index i = 0; i < matrix.size(); ++i) matrix.data()[i] *= roots[i % n] / roots[i / n];
    auto [unitary, triangular] = schur(std::move(matrix));
    const auto before = std::ssize(pivots);
    AxisForm form{unitary, unitary, std::move(triangular), true, {before, grid.unknowns() / before / n}};
    pivots.resize(before * n);
    for (Index j = n - 1; j >= 0; --j) {
      for (Index i = 0; i < n; ++i) {
        form.inward(j, i) = std::conj(unitary(i, j)) * roots[i];
        form.outward(i, j) /= roots[i];
        const double bound = 1e-12 * abs(form.triangular(i, i) * form.triangular(j, j));
        form.diagonal = form.diagonal && (i >= j || std::norm(form.triangular(i, j)) <= bound);
      }
      for (Index i = 0; i < before; ++i) pivots[j * before + i] = pivots[i] + form.triangular(j, j);
    }
    forms_.push_back(std::move(form));
    least_pivot += 1e-4 / square(axis.mesh.edges.back() - axis.mesh.edges.front());
  }
  inverse_pivots_.resize(std::ssize(pivots));
  for (Index i = 0; i < inverse_pivots_.size(); ++i) {
    const double size = std::norm(pivots[i]);
    nearly_singular_ = nearly_singular_ || size < square(least_pivot);
    inverse_pivots_(i) = size < square(least_pivot) ? 1 / least_pivot : std::conj(pivots[i]) / size;
  }
}

double SeparableInverse::lowest() const {
  double sum = 0;
  for (const auto& form : forms_) {
    double least = infinity;
    for (Index i = 0; i < form.triangular.rows(); ++i) least = std::min(least, form.triangular(i, i).real());
    sum += least;
  }
  return sum;
}

/// Back substitution in the slab of the axes up to `axis`.
void SeparableInverse::substitute(int axis, Complex* values, const Complex* pivots) const {
  if (axis < 0) {
    *values *= *pivots;
    return;
  }
  const auto& form = forms_[axis];
  const Index n = form.triangular.rows();
  const Index slab = form.layout.before;
  for (Index j = n - 1; j >= 0; --j) {
    for (Index k = j + 1; k < n && !form.diagonal && axis > 0; ++k) {
      ComplexVector::Map(values + j * slab, slab) -=
          form.triangular(j, k) * ComplexVector::Map(values + k * slab, slab);
    }
    substitute(axis - 1, values + j * slab, pivots + j * slab);
    if (!form.diagonal && axis == 0) {
      ComplexVector::Map(values, j) -= Complex(values[j]) * ComplexVector::Map(&form.triangular(0, j), j);
    }
  }
}

ComplexVector SeparableInverse::operator()(const ComplexVector& right_side) const {
  ComplexVector values = right_side.cwiseProduct(inverse_scale_);
  ComplexVector spare(values.size());
  for (const auto& form : forms_) {
    apply_along_axis(form.inward, form.layout, values.data(), spare.data());
    values.swap(spare);
  }
  substitute(static_cast<int>(forms_.size()) - 1, values.data(), inverse_pivots_.data());
  for (const auto& form : forms_) {
    apply_along_axis(form.outward, form.layout, values.data(), spare.data());
    values.swap(spare);
  }
  return values;
}

}  // namespace ketgrid::detail::general
