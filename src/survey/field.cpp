#include "survey/field.hpp"

#include <algorithm>
#include <cmath>

#include "core/threads.hpp"
#include "formula/features.hpp"

namespace ketgrid::detail::space {

Region::Region(const Model& model) : geometry_(model.geometry), axes_(static_cast<int>(model.axes.size())) {
  for (int a = 0; a < axes_; ++a) {
    lower_[a] = to_double(model.axes[a].lower);
    upper_[a] = to_double(model.axes[a].upper);
    kinetic_[a] = to_double(model.axes[a].kinetic);
    periodic_[a] = model.axes[a].phase.has_value();
  }
}

bool Region::radial(int axis) const {
  return axis == 0 && geometry_ != Geometry::cartesian && geometry_ != Geometry::sphere;
}

int Region::azimuth() const { return azimuth_of(geometry_); }

Formula Region::density(int axis) const {
  const Formula x = Formula::variable(axis);
  if (axis == colatitude()) return Formula::apply(Op::sin, {x});
  if (!radial(axis)) return Formula::constant(1);
  return colatitude() > 0 ? x * x : x;
}

int Region::colatitude() const {
  return geometry_ == Geometry::sphere || geometry_ == Geometry::spherical ? azimuth() - 1 : -1;
}

bool Region::is_on_axis(int axis, double x) const {
  constexpr double rounding = 1e-15;  // Of sin π.
  return (radial(axis) && x == 0) || (axis == colatitude() && sin(x) < rounding);
}

double Region::metric(const Point& point, int axis) const {
  if (!is_angle(axis)) return 1;
  const double radius = radial(0) ? point[0] : 1;
  return square(axis == azimuth() && colatitude() >= 0 ? radius * sin(point[colatitude()]) : radius);
}

Point Region::confined(Point point) const {
  for (int a = 0; a < axes_; ++a) {
    if (periodic_[a]) point[a] -= length(a) * std::floor((point[a] - lower_[a]) / length(a));
    point[a] = std::clamp(point[a], lower_[a], upper_[a]);
  }
  return point;
}

PointColumns::PointColumns(const std::vector<Point>& points, int axes) : storage(points.size() * axes) {
  for (int a = 0; a < axes; ++a) {
    for (std::size_t i = 0; i < points.size(); ++i) storage[a * points.size() + i] = points[i][a];
    columns.emplace_back(storage.data() + a * points.size(), points.size());
  }
}

Field::Field(const Formula& formula, int axes) : sampler_(formula), axes_(axes), opaque_(calls_code(formula)) {}

Field Field::in_quad() const {
  Field field = *this;
  field.quad_ = true;
  return field;
}

void Field::evaluate(std::span<const std::span<const double>> columns, std::span<double> values) const {
  if (!quad_) return sampler_.in_double()(columns, values);
  std::vector<std::vector<Quad>> wide;
  for (const auto column : columns) wide.emplace_back(column.begin(), column.end());
  std::vector<Quad> results(values.size());
  sampler_.in_quad()(std::vector<std::span<const Quad>>(wide.begin(), wide.end()), results);
  std::ranges::transform(results, values.begin(), [](const Quad& value) { return to_double(value); });
}

double Field::operator()(const Point& point) const {
  std::array<std::span<const double>, most_axes> columns;
  for (int a = 0; a < axes_; ++a) columns[a] = {&point[a], 1};
  double value = 0;
  evaluate(std::span(columns).first(axes_), {&value, 1});
  return value;
}

std::vector<double> Field::operator()(const std::vector<Point>& points) const {
  std::vector<double> values(points.size());
  if (!points.empty()) evaluate(PointColumns(points, axes_).columns, values);
  return values;
}

std::vector<double> Field::on_grid(const std::vector<std::span<const double>>& coordinates) const {
  // A call takes a slab of the leading axes. The others are constant in it, and cost one evaluation.
  // In points: the least slab that is worth a call, and the least grid that is worth threads.
  constexpr std::size_t slab_for_code = 20000, slab_for_formula = 500, least_for_threads = 8192;
  const std::size_t least_slab = opaque_ ? slab_for_code : slab_for_formula;
  std::size_t slab = 1;
  int leading = 0;
  while (leading < axes_ && slab < least_slab) slab *= coordinates[leading++].size();
  std::size_t slabs = 1;
  for (int a = leading; a < axes_; ++a) slabs *= coordinates[a].size();

  std::vector<double> storage(slab * leading);
  std::array<std::span<const double>, most_axes> shared;
  for (std::size_t a = 0, stride = 1; a < static_cast<std::size_t>(leading); stride *= coordinates[a++].size()) {
    double* next = &storage[a * slab];
    shared[a] = coordinates[a].size() == 1 ? coordinates[a] : std::span<const double>(next, slab);
    while (next != storage.data() + (a + 1) * slab) {
      for (const double x : coordinates[a]) next = std::fill_n(next, stride, x);
    }
  }
  std::vector<double> values(slab * slabs);
  const ThreadLimit threads(opaque_ || values.size() < least_for_threads ? 1 : 0);
  parallel_for(static_cast<std::ptrdiff_t>(slabs), [&](std::ptrdiff_t index) {
    auto columns = shared;
    auto rest = static_cast<std::size_t>(index);
    for (int a = leading; a < axes_; rest /= coordinates[a++].size()) {
      columns[a] = coordinates[a].subspan(rest % coordinates[a].size(), 1);
    }
    evaluate(std::span(columns).first(axes_), std::span(values).subspan(index * slab, slab));
  });
  return values;
}

Formula with_diamagnetism(const Model& model) {
  if (model.magnetic_field == 0) return model.potential;
  Formula rho = Formula::variable(0);
  if (model.geometry == Geometry::spherical) rho = rho * Formula::apply(Op::sin, {Formula::variable(1)});
  return model.potential + Formula::constant(model.axes[0].kinetic * square(model.magnetic_field) / 4) * rho * rho;
}

}  // namespace ketgrid::detail::space
