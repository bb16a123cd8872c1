#include "basis/legendre_series.hpp"

#include <algorithm>

#include "derivative/lagrange.hpp"
#include "ketgrid/derivative.hpp"
#include "ketgrid/nodes.hpp"

namespace ketgrid::detail {

template <class Real>
Matrix<Real> legendre_table(const Vector<double>& points, Index count) {
  Matrix<Real> table(points.size(), count);
  for (Index i = 0; i < points.size(); ++i) {
    Real previous = 0;
    Real present = 1;
    for (Index k = 0; k < count; ++k) {
      table(i, k) = present;
      present = (Real(2 * k + 1) * points(i) * present - Real(k) * previous) / Real(k + 1);
      previous = table(i, k);
    }
  }
  return table;
}

template Matrix<double> legendre_table(const Vector<double>&, Index);
template Matrix<long double> legendre_table(const Vector<double>&, Index);

Matrix<double> legendre_transform(const Vector<double>& nodes) {
  const Index n = nodes.size();
  const auto gauss = legendre(n);
  const auto table = legendre_table<double>(gauss.nodes, n);
  const auto to_gauss = polynomial_interpolation(nodes, gauss.nodes);
  Matrix<double> projection(n, n);
  for (Index k = 0; k < n; ++k) {
    for (Index i = 0; i < n; ++i) projection(k, i) = (k + 0.5) * gauss.weights(i) * table(i, k);
  }
  return matrix_product(projection, to_gauss);
}

SeriesSizes series_sizes(std::span<const Complex> series) {
  const auto largest = [](std::span<const Complex> part) {
    double size = 0;
    for (const Complex coefficient : part) size = std::max(size, abs(coefficient));
    return size;
  };
  return {largest(series), largest(series.last(2))};
}

}  // namespace ketgrid::detail
