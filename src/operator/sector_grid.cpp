#include "operator/sector_grid.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "core/scratch.hpp"
#include "derivative/lagrange.hpp"
#include "linalg/dense_pairs.hpp"

namespace ketgrid::detail::space {
namespace {

/// In units of the kinetic energy: below this depth a node lies so near a pole that a formula that cancels there has
/// lost its digits.
constexpr double cancelling_depth = 300;
/// A wall so many times the kinetic energy is infinite to any state. V is clipped there, to keep products in range.
constexpr double solid_wall = 1e12;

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

Point point_on_grid(const std::vector<std::span<const double>>& coordinates, std::size_t index) {
  Point point{};
  for (std::size_t a = 0; a < coordinates.size(); index /= coordinates[a++].size()) {
    point[a] = coordinates[a][index % coordinates[a].size()];
  }
  return point;
}

/// Takes the values again in quad precision where they lie deep in a pole at which the formula cancels.
void mend_cancellation(const Setting& setting, const std::vector<std::span<const double>>& coordinates,
                       std::vector<double>& values) {
  if (std::ranges::none_of(setting.survey.critical_points, &CriticalPoint::cancels)) return;
  const Field precise = setting.potential.in_quad();
  const double deep = setting.offset - cancelling_depth * setting.kinetic_scale;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] < deep || !isfinite(values[i])) values[i] = precise(point_on_grid(coordinates, i));
  }
}

/// The point is the centre of a repulsive core, in which ∞ − ∞ or 1/0 stands for a wall like that beside it.
bool is_in_core(const Setting& setting, Point point) {
  constexpr double beside = 1e-7;
  for (int a = 0; a < setting.region.axes(); ++a) {
    const double step = beside * (1 + 0.3 * a) * setting.survey.main_well().width(a);
    point[a] += point[a] + step < setting.region.end(a, 1) ? step : -step;
  }
  const double value = setting.potential.in_quad()(point);
  return isfinite(value) && value > solid_wall * setting.kinetic_scale;
}

[[noreturn]] void refuse_value(const Setting& setting, const Point& point, double value) {
  throw InputError(fmt::format("the potential is {} at {}; give the axes ranges on which it is finite",
                               isnan(value) ? "not a number" : "not finite", describe_point(setting.model, point)));
}

}  // namespace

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

SectorGrid::SectorGrid(const Setting& setting, Grids grids, const SectorKey& key) : grids_(std::move(grids)) {
  for (int a = 0; a < axes(); ++a) {
    kinds_.push_back({key.parity[a], key.m % 2 != 0});
    bases_.push_back(
        grids_[a] ? grids_[a]->basis(kinds_[a])
                  : single_wave(setting.region.end(a, 0) + setting.region.length(a) / 7, setting.wavenumber(key.m)));
    shape_.push_back(basis(a).nodes.size());
    size_ *= shape_[a];
  }
  const int theta = setting.region.colatitude();
  if (theta >= 0 && grids_[theta]->depends_on_m() && !setting.axial) {
    split_axis_ = theta;
    odd_basis_ = grids_[theta]->basis({key.parity[theta], true});
    odd_projector_ = projector_on_odd_m(basis(theta + 1).stiffness);
  }
}

AxisLayout SectorGrid::layout(int axis) const { return layout_of(shape_, axis, 1, size_); }

std::vector<double> SectorGrid::kinetic(const Region& region, int axis) const {
  std::vector<double> kinetic(layout(axis).before, region.kinetic(axis));
  if (axis != region.azimuth() && axis != region.colatitude()) return kinetic;
  for (Index index = 0; index < std::ssize(kinetic); ++index) {
    Point point{};
    for (Index a = 0, rest = index; a < axis; rest /= shape_[a++]) point[a] = basis(a).nodes[rest % shape_[a]];
    kinetic[index] = region.kinetic(point, axis);
  }
  return kinetic;
}

Vector<double> SectorGrid::map_along(int axis, const Matrix<double>& even, const Matrix<double>& odd,
                                     const std::vector<Index>& shape, int parts,
                                     std::span<const double> vectors) const {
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

Vector<double> SectorGrid::evaluate_along(int axis, const Vector<double>& points, const Vector<double>& factor,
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

std::vector<double> SectorGrid::sample_potential(const Setting& setting, int axis, const Vector<double>& points) const {
  std::vector<std::span<const double>> coordinates;
  std::vector<Index> shape;
  for (int a = 0; a < axes(); ++a) {
    const auto& places = a == axis ? points : basis(a).samples;
    coordinates.emplace_back(places.data(), places.size());
    shape.push_back(places.size());
  }
  auto values = setting.potential.on_grid(coordinates);
  mend_cancellation(setting, coordinates, values);
  // No state on this grid can tell a higher wall from this one.
  double ceiling = square(solid_wall) * setting.kinetic_scale;
  for (int a = 0; a < axes(); ++a) {
    ceiling = std::max(ceiling, solid_wall * setting.region.kinetic(a) * basis(a).stiffness.diagonal().maxCoeff());
  }
  const double offset = setting.offset;
  for (std::size_t i = 0; i < values.size(); ++i) {
    // In a formula, +∞ is an overflow in a steep wall. Code may mean a hard wall by it.
    if (!isfinite(values[i]) && (values[i] != infinity || setting.potential.opaque())) {
      const Point point = point_on_grid(coordinates, i);
      if (!is_in_core(setting, point)) refuse_value(setting, point, values[i]);
      values[i] = infinity;
    }
    values[i] = std::min(values[i] - offset, ceiling);
  }
  for (int a = 0; a < axes(); ++a) {
    if (a == axis || basis(a).averaging.size() == 0) continue;
    const auto layout = layout_of(shape, a, 1, std::ssize(values));
    shape[a] = shape_[a];
    std::vector<double> averaged(layout.before * shape[a] * layout.after);
    apply_along_axis(basis(a).averaging, layout, values.data(), averaged.data());
    values = std::move(averaged);
  }
  return values;
}

std::vector<double> SectorGrid::kinetic_diagonal(const Region& region) const {
  std::vector<double> diagonal{0};
  for (int a = 0; a < axes(); ++a) {
    const auto coefficient = kinetic(region, a);
    std::vector<double> longer(diagonal.size() * shape_[a]);
    for_each_entry({std::ssize(diagonal), 1}, shape_[a], [&](Index index, Index b, Index i, Index) {
      longer[index] = diagonal[b] + coefficient[b] * abs(basis(a).stiffness(i, i));
    });
    diagonal = std::move(longer);
  }
  return diagonal;
}

}  // namespace ketgrid::detail::space
