#include <fmt/core.h>

#include <numeric>

#include "core/scalar.hpp"
#include "derivative/products.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/tensor.hpp"
#include "nodes/count.hpp"
#include "tensor/term.hpp"

namespace ketgrid::detail {
namespace {

/// 2π over the period of a Fourier axis.
template <class Real>
Real wavenumber(const Vector<Real>& nodes) {
  const Index n = nodes.size();
  return n == 1 ? Real(1) : 2 * pi<Real>() * (n - 1) / (n * (nodes[n - 1] - nodes[0]));
}

template <class Real>
void check_axis(const TensorAxis<Real>& axis, Warnings* warnings) {
  const Vector<Real>& x = axis.nodes;
  const Gap gap = axis.basis == Basis::trigonometric ? Gap::half_sine : Gap::difference;
  require_distinct(gap, x);
  if (axis.basis != Basis::fourier) return warn_of_conditioning(gap_products(gap, x, x), warnings);
  const Index last = x.size() - 1;
  for (Index j = 1; j < last; ++j)
    if (abs(x[j] - x[0] - (x[last] - x[0]) * j / last) > 1000 * epsilon<Real> * (abs(x[0]) + abs(x[last])))
      throw InputError(fmt::format("the fourier basis needs equally spaced nodes, and node {} is not", j + 1));
}

template <class Real>
Matrix<Real> axis_derivative(const TensorAxis<Real>& axis, int order) {
  if (axis.basis == Basis::polynomial) return polynomial_matrix(axis.nodes, order);
  if (axis.basis == Basis::trigonometric) return trigonometric_matrix(axis.nodes, order);
  Matrix<Real> matrix = fourier_matrix<Real>(axis.nodes.size(), order);
  matrix *= pow(wavenumber(axis.nodes), order);
  return matrix;
}

template <class Real>
Matrix<Real> axis_interpolation(const TensorAxis<Real>& axis, Vector<Real> points) {
  if (axis.basis == Basis::polynomial) return polynomial_interpolation(axis.nodes, points);
  if (axis.basis == Basis::trigonometric) return trigonometric_interpolation(axis.nodes, points);
  const Index n = axis.nodes.size();
  for (Real& point : points) point = pi<Real>() + (point - axis.nodes[n - 1]) * wavenumber(axis.nodes);
  return fourier_interpolation(n, points);
}

Index product_of_first(const std::vector<Index>& shape, std::size_t count) {
  return std::accumulate(shape.begin(), shape.begin() + count, Index{1}, std::multiplies<>());
}

template <class Real>
void require_grid_values(const Vector<Real>& values, Index size) {
  if (values.size() != size)
    throw InputError(fmt::format("the grid has {} points, but there are {} values", size, values.size()));
  for (Index r = 0; r < size; ++r)
    if (!isfinite(values[r]))
      throw InputError(fmt::format("the value at grid point {} is {}", r + 1, to_double(values[r])));
}

}  // namespace
}  // namespace ketgrid::detail

namespace ketgrid {

template <class Real>
TensorGrid<Real>::TensorGrid(std::vector<TensorAxis<Real>> axes, Warnings* warnings) : axes_(std::move(axes)) {
  if (axes_.empty()) throw InputError("a grid needs at least one axis");
  double points = 1;
  for (const auto& axis : axes_) {
    try {
      detail::check_axis(axis, warnings);
    } catch (const InputError& error) {
      throw InputError(fmt::format("axis {}: {}", shape_.size(), error.what()));
    }
    shape_.push_back(axis.nodes.size());
    points *= static_cast<double>(axis.nodes.size());
  }
  detail::require_room("one vector on this grid", points, sizeof(Real));
}

template <class Real>
Index TensorGrid<Real>::size() const {
  return detail::product_of_first(shape_, shape_.size());
}

template <class Real>
const TensorAxis<Real>& TensorGrid<Real>::axis_at(int axis) const {
  if (axis < 0 || axis >= std::ssize(axes_))
    throw InputError(fmt::format("there is no axis {}: the axes are 0 to {}", axis, axes_.size() - 1));
  return axes_[axis];
}

template <class Real>
Vector<Real> TensorGrid<Real>::sample(const std::function<Real(std::span<const Real>)>& function) const {
  Vector<Real> values(size());
  std::vector<Real> point(axes_.size());
  for (Index r = 0; r < values.size(); ++r) {
    for (Index k = 0, rest = r; k < std::ssize(axes_); rest /= shape_[k++]) point[k] = axes_[k].nodes[rest % shape_[k]];
    values[r] = function(point);
  }
  return values;
}

template <class Real>
Vector<Real> TensorGrid<Real>::interpolate(const Vector<Real>& values, const Matrix<Real>& points) const {
  detail::require_grid_values(values, size());
  if (points.cols() != std::ssize(axes_))
    throw InputError(
        fmt::format("the grid has {} axes, but the points have {} coordinates", axes_.size(), points.cols()));
  std::vector<Matrix<Real>> weights;
  for (Index k = 0; k < points.cols(); ++k)
    weights.push_back(detail::axis_interpolation<Real>(axes_[k], points.col(k)));
  const detail::SerialBlas serial;
  Vector<Real> result(points.rows());
  for (Index p = 0; p < points.rows(); ++p) {
    Vector<Real> rest;
    for (std::size_t k = 0; k < axes_.size(); ++k) {
      const Vector<Real>& source = k == 0 ? values : rest;
      Vector<Real> next(source.size() / shape_[k]);
      detail::apply_along_axis<Real, Real>(weights[k].row(p), {1, next.size()}, source.data(), next.data());
      rest.swap(next);
    }
    result[p] = rest[0];
  }
  return result;
}

template <class Real>
TensorOperator<Real> TensorGrid<Real>::derivative(int axis, int order) const {
  return along(axis, detail::axis_derivative(axis_at(axis), order));
}

template <class Real>
TensorOperator<Real> TensorGrid<Real>::coordinate(int axis) const {
  const Vector<Real>& nodes = axis_at(axis).nodes;
  return {shape_, detail::TensorTerm<Real>::leaf(nodes, detail::product_of_first(shape_, axis))};
}

template <class Real>
TensorOperator<Real> TensorGrid<Real>::coefficient(const std::function<Real(std::span<const Real>)>& function) const {
  return diagonal(sample(function));
}

template <class Real>
TensorOperator<Real> TensorGrid<Real>::diagonal(const Vector<Real>& values) const {
  detail::require_grid_values(values, size());
  return {shape_, detail::TensorTerm<Real>::leaf(values, 1)};
}

template <class Real>
TensorOperator<Real> TensorGrid<Real>::along(int axis, const Matrix<Real>& matrix) const {
  const Index n = axis_at(axis).nodes.size();
  if (matrix.rows() != n || matrix.cols() != n)
    throw InputError(
        fmt::format("axis {} has {} nodes, but the matrix is {} x {}", axis, n, matrix.rows(), matrix.cols()));
  return {shape_, detail::TensorTerm<Real>::leaf(matrix, detail::product_of_first(shape_, axis))};
}

template <class Real>
TensorOperator<Real> TensorGrid<Real>::identity() const {
  return {shape_, detail::TensorTerm<Real>::constant(Real(1))};
}

template class TensorGrid<double>;
template class TensorGrid<Quad>;

}  // namespace ketgrid
