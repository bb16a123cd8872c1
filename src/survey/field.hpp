#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/noise.hpp"
#include "formula/sampler.hpp"
#include "problem/limits.hpp"
#include "problem/model.hpp"

namespace ketgrid::detail::space {

inline constexpr int most_axes = max_axes;
using Point = std::array<double, most_axes>;

/// The ranges of a model's coordinates, and its metric.
class Region {
 public:
  explicit Region(const Model& model);

  [[nodiscard]] int axes() const { return axes_; }
  [[nodiscard]] Geometry geometry() const { return geometry_; }
  [[nodiscard]] double end(int axis, int side) const { return side == 0 ? lower_[axis] : upper_[axis]; }
  [[nodiscard]] double length(int axis) const { return upper_[axis] - lower_[axis]; }
  [[nodiscard]] bool periodic(int axis) const { return periodic_[axis]; }
  [[nodiscard]] bool radial(int axis) const;
  [[nodiscard]] int azimuth() const;     ///< The index of φ, or −1.
  [[nodiscard]] int colatitude() const;  ///< The index of θ, or −1.
  [[nodiscard]] bool is_angle(int axis) const { return axis == azimuth() || axis == colatitude(); }
  /// The value `x` of that coordinate puts a point on the origin or on the z axis.
  [[nodiscard]] bool is_on_axis(int axis, double x) const;

  /// The square of the length of a unit step along `axis`. It depends on earlier axes alone.
  [[nodiscard]] double metric(const Point& point, int axis) const;
  /// A smaller metric is 0 but for rounding, as at θ = π: a step in that angle leads nowhere.
  static constexpr double least_metric = 1e-30;
  /// The coefficient of −∂² along `axis`.
  [[nodiscard]] double kinetic(const Point& point, int axis) const { return kinetic_[axis] / metric(point, axis); }
  [[nodiscard]] double kinetic(int axis) const { return kinetic_[axis]; }

  /// The factor of the volume element that belongs to an axis.
  [[nodiscard]] Formula density(int axis) const;

  /// The nearest point of the region; periodic coordinates are wrapped.
  [[nodiscard]] Point confined(Point point) const;

 private:
  Geometry geometry_;
  int axes_;
  Point lower_{};
  Point upper_{};
  Point kinetic_{};
  std::array<bool, most_axes> periodic_{};
};

/// A real formula as a function of a point.
class Field {
 public:
  Field(const Formula& formula, int axes);

  [[nodiscard]] double operator()(const Point& point) const;
  [[nodiscard]] std::vector<double> operator()(const std::vector<Point>& points) const;
  /// On the product of the coordinates, the first running fastest.
  [[nodiscard]] std::vector<double> on_grid(const std::vector<std::span<const double>>& coordinates) const;
  /// The same function evaluated in quad precision, which is slow: for a pole at which the formula cancels.
  [[nodiscard]] Field in_quad() const;
  [[nodiscard]] const Formula& formula() const { return sampler_.formula(); }
  /// The user's code is called, and only on the caller's thread.
  [[nodiscard]] bool opaque() const { return opaque_; }

 private:
  void evaluate(std::span<const std::span<const double>> columns, std::span<double> values) const;

  Sampler sampler_;
  int axes_;
  bool opaque_;
  bool quad_ = false;
};

/// The coordinates of the points, axis by axis, in the form that an evaluator takes.
struct PointColumns {
  PointColumns(const std::vector<Point>& points, int axes);
  PointColumns(const PointColumns&) = delete;
  PointColumns& operator=(const PointColumns&) = delete;

  std::vector<double> storage;
  std::vector<std::span<const double>> columns;
};

/// V + cB²ρ²/4.
Formula with_diamagnetism(const Model& model);

}  // namespace ketgrid::detail::space
