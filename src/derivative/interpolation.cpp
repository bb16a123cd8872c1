#include <fmt/core.h>

#include "core/scalar.hpp"
#include "derivative/lagrange.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/nodes.hpp"
#include "nodes/count.hpp"

namespace ketgrid::detail {
namespace {

/// The Lagrange basis Πₗ gap(x, xₗ) / (gap(x, xⱼ)·Pⱼ): the first barycentric form, which is stable even outside the
/// nodes.
template <class Real>
Matrix<Real> lagrange_basis(Gap gap, const Vector<Real>& nodes, const Vector<Real>& points) {
  const Index count = points.size();
  require_distinct(gap, nodes);
  require_room("the matrix", static_cast<double>(count) * nodes.size(), sizeof(Real));
  for (Index i = 0; i < count; ++i)
    if (!isfinite(points[i])) throw InputError(fmt::format("point {} is not finite: {}", i + 1, to_double(points[i])));
  Matrix<Real> basis(count, nodes.size());
  std::vector<std::pair<Index, Index>> hits;
  for (Index j = 0; j < nodes.size(); ++j) {
    Real* column = basis.data() + j * count;
    fill_gaps(gap, points, nodes[j], column);
    for (Index i = 0; i < count; ++i) {
      const bool hit = abs(column[i]) < 0x1p-1000;  // Any closer, and the inverse could overflow.
      if (hit) hits.emplace_back(i, j);
      column[i] = hit ? Real(0) : 1 / column[i];
    }
  }
  scale_by_ratios(basis, gap_products(gap, nodes, points), gap_products(gap, nodes, nodes));
  for (const auto& [i, j] : hits) {
    basis.row(i).setZero();
    basis(i, j) = 1;
  }
  return basis;
}

/// Makes rows sum to 1, which gives the second barycentric form: it is the more accurate where the sum is benign.
template <class Real>
Matrix<Real> with_unit_rows(Matrix<Real> basis) {
  constexpr double benign_lebesgue_sum = 16;
  Vector<Real> sum = Vector<Real>::Zero(basis.rows()), size = sum;
  for (Index j = 0; j < basis.cols(); ++j)
    for (Index i = 0; i < basis.rows(); ++i) sum[i] += basis(i, j), size[i] += abs(basis(i, j));
  for (Index j = 0; j < basis.cols(); ++j)
    for (Index i = 0; i < basis.rows(); ++i)
      if (size[i] < benign_lebesgue_sum) basis(i, j) /= sum[i];
  return basis;
}

}  // namespace
}  // namespace ketgrid::detail

namespace ketgrid {

template <class Real>
Matrix<Real> polynomial_interpolation(const Vector<Real>& nodes, const Vector<Real>& points) {
  return detail::with_unit_rows(detail::lagrange_basis(detail::Gap::difference, nodes, points));
}

template <class Real>
Matrix<Real> trigonometric_interpolation(const Vector<Real>& nodes, const Vector<Real>& points) {
  return detail::lagrange_basis(detail::Gap::half_sine, nodes, points);
}

template <class Real>
Matrix<Real> cosine_interpolation(const Vector<Real>& nodes, const Vector<Real>& points) {
  detail::require_colatitudes(nodes, true);
  return detail::with_unit_rows(detail::lagrange_basis(detail::Gap::cosine, nodes, points));
}

template <class Real>
Matrix<Real> sine_interpolation(const Vector<Real>& nodes, const Vector<Real>& points) {
  using namespace detail;
  require_colatitudes(nodes, false);
  Matrix<Real> basis = cosine_interpolation(nodes, points);
  for (Index i = 0; i < points.size(); ++i) basis.row(i) *= sin(points[i]);
  for (Index j = 0; j < nodes.size(); ++j) basis.col(j) /= sin(nodes[j]);
  return basis;
}

template <class Real>
Matrix<Real> fourier_interpolation(Index n, const Vector<Real>& points) {
  using namespace detail;
  const Vector<Real> nodes = equispaced<Real>(n).nodes;
  Matrix<Real> basis = trigonometric_interpolation(nodes, points);
  // For even n, cos((x − xⱼ)/2) turns the half-integer modes into whole ones.
  if (n % 2 == 0)
    for (Index j = 0; j < n; ++j)
      for (Index i = 0; i < points.size(); ++i) basis(i, j) *= cos((points[i] - nodes[j]) / 2);
  return with_unit_rows(std::move(basis));
}

#define KETGRID_INTERPOLATION(Real)                                                            \
  template Matrix<Real> polynomial_interpolation(const Vector<Real>&, const Vector<Real>&);    \
  template Matrix<Real> trigonometric_interpolation(const Vector<Real>&, const Vector<Real>&); \
  template Matrix<Real> cosine_interpolation(const Vector<Real>&, const Vector<Real>&);        \
  template Matrix<Real> sine_interpolation(const Vector<Real>&, const Vector<Real>&);          \
  template Matrix<Real> fourier_interpolation(Index, const Vector<Real>&);
KETGRID_INTERPOLATION(double)
KETGRID_INTERPOLATION(Quad)

}  // namespace ketgrid
