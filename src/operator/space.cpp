#include "operator/space.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "core/scratch.hpp"
#include "derivative/lagrange.hpp"
#include "ketgrid/errors.hpp"
#include "linalg/dense_pairs.hpp"
#include "survey/critical_point.hpp"

namespace ketgrid::detail::space {
namespace {

/// The eigenvalues of −∂² in φ are the squares of the m.
Matrix<double> projector_on_odd_m(Matrix<double> modes) {
  std::vector<double> squares(modes.rows());
  dense_eigenpairs(modes.rows(), modes.data(), squares.data());
  for (Index k = 0; k < modes.cols(); ++k) {
    if (std::lround(sqrt(abs(squares[k]))) % 2 == 0) modes.col(k).setZero();
  }
  return matrix_product<double>(modes, modes.transpose());
}

std::shared_ptr<const AxisBasis> single_wave(double position, double wavenumber) {
  const Vector<double> node = Vector<double>::Constant(1, position);
  return std::make_shared<const AxisBasis>(AxisBasis{.nodes = node,
                                                     .roots = Vector<double>::Ones(1),
                                                     .stiffness = Matrix<double>::Constant(1, 1, square(wavenumber)),
                                                     .samples = node});
}

}  // namespace

Point point_on_grid(const std::vector<std::span<const double>>& coordinates, std::size_t index) {
  Point point{};
  for (std::size_t a = 0; a < coordinates.size(); index /= coordinates[a++].size()) {
    point[a] = coordinates[a][index % coordinates[a].size()];
  }
  return point;
}

AxisLayout layout_of(const std::vector<Index>& shape, int axis, Index parts, Index size) {
  const Index before = std::accumulate(shape.begin(), shape.begin() + axis, parts, std::multiplies{});
  return {before, size / (before * shape[axis])};
}

std::vector<double> weighted_squares(const double* values, AxisLayout layout, Index rows, int parts,
                                     const std::vector<double>& weights) {
  const Index run = layout.before * parts;
  const Index length = run * rows;
  Scratch<double> storage(length);
  double* slab = storage.data();
  std::fill_n(slab, length, 0.0);
  for (Index a = 0; a < layout.after; ++a, values += length) {
    for (Index k = 0; k < length; ++k) slab[k] += square(values[k]);
  }
  std::vector<double> sums(rows);
  for (Index k = 0; k < run; ++k) {
    const double weight = weights.empty() ? 1 : weights[parts == 1 ? k : k / 2];
    for (Index i = 0; i < rows; ++i) sums[i] += weight * slab[i * run + k];
  }
  return sums;
}

Space::Space(const Model& model, Grids grids, std::vector<AxisClass> kinds, const Point& twists)
    : region_(model), model_axes_(model.axes), twists_(twists), grids_(std::move(grids)), kinds_(std::move(kinds)) {
  for (int a = 0; a < axes(); ++a) {
    bases_.push_back(grids_[a] ? grids_[a]->basis(kinds_[a])
                               : single_wave(region_.end(a, 0) + region_.length(a) / 7, twists[a]));
    shape_.push_back(basis(a).nodes.size());
    size_ *= shape_[a];
  }
  const int theta = region_.colatitude();
  if (theta >= 0 && grids_[theta]->depends_on_m() && grids_[theta + 1]) {
    split_axis_ = theta;
    odd_basis_ = grids_[theta]->basis({kinds_[theta].parity, true});
    odd_projector_ = projector_on_odd_m(basis(theta + 1).stiffness);
  }
}

AxisLayout Space::layout(int axis) const { return layout_of(shape_, axis, 1, size_); }

std::vector<double> Space::kinetic(int axis, double c) const {
  std::vector<double> kinetic(layout(axis).before, c);
  if (axis != region_.azimuth() && axis != region_.colatitude()) return kinetic;
  for (Index index = 0; index < std::ssize(kinetic); ++index) {
    Point point{};
    for (Index a = 0, rest = index; a < axis; rest /= shape_[a++]) point[a] = basis(a).nodes[rest % shape_[a]];
    kinetic[index] = c / region_.metric(point, axis);
  }
  return kinetic;
}

Vector<double> Space::map_along(int axis, const Matrix<double>& even, const Matrix<double>& odd,
                                const std::vector<Index>& shape, int parts, std::span<const double> vectors) const {
  const auto layout = layout_of(shape, axis, parts, std::ssize(vectors));
  Vector<double> result(layout.before * even.rows() * layout.after);
  apply_along_axis(even, layout, vectors.data(), result.data());
  if (is_split(axis)) {
    std::vector<double> odd_part(vectors.size());
    apply_along_axis(odd_projector_, layout_of(shape, axis + 1, parts, std::ssize(vectors)), vectors.data(),
                     odd_part.data());
    apply_along_axis<double, double>(odd - even, layout, odd_part.data(), result.data(), Update::add);
  }
  return result;
}

Vector<double> Space::evaluate_along(int axis, const Vector<double>& points, const Vector<double>& factor,
                                     std::vector<Index>& shape, int parts, std::span<const double> vectors) const {
  const auto values = [&](AxisClass kind) -> Matrix<double> {
    return factor.asDiagonal() * grids_[axis]->values(kind, points);
  };
  auto result =
      map_along(axis, values(kinds_[axis]), is_split(axis) ? values({kinds_[axis].parity, true}) : Matrix<double>(),
                shape, parts, vectors);
  shape[axis] = points.size();
  return result;
}

std::vector<std::span<const double>> Space::coordinates(const std::vector<const Vector<double>*>& points) const {
  std::vector<std::span<const double>> coordinates;
  for (int a = 0; a < axes(); ++a)
    coordinates.push_back(entries(a < std::ssize(points) && points[a] != nullptr ? *points[a] : basis(a).samples));
  return coordinates;
}

template <class Scalar>
std::vector<Scalar> Space::averaged(std::vector<Scalar> values,
                                    const std::vector<const Vector<double>*>& points) const {
  std::vector<Index> shape;
  for (const auto& line : coordinates(points)) shape.push_back(std::ssize(line));
  for (int a = 0; a < axes(); ++a) {
    if ((a < std::ssize(points) && points[a] != nullptr) || basis(a).averaging.size() == 0) continue;
    const auto layout = layout_of(shape, a, 1, std::ssize(values));
    shape[a] = shape_[a];
    std::vector<Scalar> means(layout.before * shape[a] * layout.after);
    apply_along_axis(basis(a).averaging, layout, values.data(), means.data());
    values = std::move(means);
  }
  return values;
}

template std::vector<double> Space::averaged(std::vector<double>, const std::vector<const Vector<double>*>&) const;
template std::vector<Complex> Space::averaged(std::vector<Complex>, const std::vector<const Vector<double>*>&) const;

std::vector<double> Space::sample(const Formula& coefficient, const std::vector<const Vector<double>*>& points) const {
  const auto places = coordinates(points);
  auto values = Field(coefficient, axes()).on_grid(places);
  const auto bad = std::ranges::find_if(values, [](double value) { return !isfinite(value); });
  if (bad == values.end()) return averaged(std::move(values), points);
  throw InputError(fmt::format("a coefficient of the operator is not finite at {}; give the axes ranges on which it is",
                               describe_point({.axes = model_axes_}, point_on_grid(places, bad - values.begin()))));
}

Vector<double> Space::sample_along(const Formula& coefficient, int axis, const Vector<double>& points) const {
  const Vector<double> anywhere = Vector<double>::Zero(1);
  std::vector<const Vector<double>*> places(axes(), &anywhere);
  places[axis] = &points;
  return Eigen::Map<const Vector<double>>(sample(coefficient, places).data(), points.size());
}

std::vector<double> Space::kinetic_diagonal() const {
  std::vector<double> diagonal{0};
  for (int a = 0; a < axes(); ++a) {
    const auto coefficient = kinetic(a, region_.kinetic(a));
    std::vector<double> longer(diagonal.size() * shape_[a]);
    for_each_entry({std::ssize(diagonal), 1}, shape_[a], [&](Index index, Index b, Index i, Index) {
      longer[index] = diagonal[b] + coefficient[b] * abs(basis(a).stiffness(i, i));
    });
    diagonal = std::move(longer);
  }
  return diagonal;
}

}  // namespace ketgrid::detail::space
