#pragma once

#include <array>
#include <functional>

#include "formula/enclosure.hpp"
#include "survey/critical_point.hpp"

namespace ketgrid::detail::space {

/// A product of intervals, whose ends may be infinite.
using Box = std::array<Interval, most_axes>;

Box whole_box(const Region& region);
Box box_at(const Point& point);

/// A formula with its values at points and its enclosures over boxes.
class Enclosed {
 public:
  Enclosed(const Formula& formula, int axes) : formula_(formula), encloser_(formula), field_(formula, axes) {}

  [[nodiscard]] double operator()(const Point& point) const { return field_(point); }
  [[nodiscard]] Interval over(const Box& box) const { return encloser_.over(box); }
  [[nodiscard]] const Encloser& encloser() const { return encloser_; }
  [[nodiscard]] const Formula& formula() const { return formula_; }
  [[nodiscard]] bool depends_on(int axis) const { return formula_.depends_on(axis); }

 private:
  Formula formula_;
  Encloser encloser_;
  Field field_;
};

/// Of a box that is not cut further. No grid could hold a well as narrow beside the lowest one.
inline constexpr double least_extent = 1e-10;

/// Cuts finite boxes: evenly within a width of a well, and geometrically far from it.
class Bisector {
 public:
  Bisector(const Region& region, const CriticalPoint& well);

  [[nodiscard]] int axes() const { return axes_; }
  [[nodiscard]] double centre(int axis) const { return centre_[axis]; }
  [[nodiscard]] double width(int axis) const { return widths_[axis]; }

  /// A little off the middle, which is often a point of symmetry.
  [[nodiscard]] double cut(const Interval& range, int axis) const;
  [[nodiscard]] Point inner_point(const Box& box) const;
  /// In widths near the well, and in e-folds far from it.
  [[nodiscard]] double extent(const Interval& range, int axis) const;
  [[nodiscard]] std::array<Box, 2> halves(const Box& box, int axis) const;
  /// The axis of `f` whose collapse to a point raises `merit` most; −1 if the box is too small to cut.
  [[nodiscard]] int best_axis(const Box& box, const Enclosed& f, const std::function<double(const Box&)>& merit) const;

 private:
  int axes_;
  Point centre_;
  Point widths_{};
};

/// How many more boxes a search may examine.
class Budget {
 public:
  explicit Budget(long boxes) : boxes_(boxes) {}
  bool spend(long boxes = 1) { return (boxes_ -= boxes) >= 0; }
  [[nodiscard]] long left() const { return boxes_; }
  [[nodiscard]] bool spent() const { return boxes_ < 0; }

 private:
  long boxes_;
};

}  // namespace ketgrid::detail::space
