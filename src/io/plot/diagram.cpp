#include "io/plot/diagram.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "io/plot/pictures.hpp"
#include "io/text_table.hpp"

namespace ketgrid::detail {
namespace {

constexpr double diagram_gap = std::numeric_limits<double>::quiet_NaN();
/// The least ratio of the ends of a logarithmic axis, which gives it two ticks.
constexpr double least_logarithmic_ratio = 100;

Interval padded_in_logarithm(const Interval& range, double share) {
  const double factor = std::exp(share * (std::log(range.upper) - std::log(range.lower)));
  return {std::max(range.lower / factor, std::numeric_limits<double>::denorm_min()), range.upper * factor};
}

bool has_logarithm(const DiagramPoint& point) { return std::isfinite(point.y) && point.y > point.error; }

std::vector<double> heights_of(const std::vector<DiagramCurve>& curves, bool logarithmic) {
  std::vector<double> heights;
  for (const auto& curve : curves) {
    for (const auto& point : curve.points) {
      if (logarithmic ? has_logarithm(point) : std::isfinite(point.y)) heights.push_back(point.y);
    }
  }
  return heights;
}

bool calls_for_logarithm(DiagramScale scale, const PlotAxis& x, const std::vector<DiagramCurve>& curves) {
  // Lower than this share of the top, a curve is within a pixel or two of the axis.
  constexpr double flat = 1 / (2 * least_logarithmic_ratio);
  constexpr double most_hidden = 0.25;
  const auto range = Interval::around(heights_of(curves, true));
  if (scale != DiagramScale::positive)
    return scale == DiagramScale::exponential && range.upper > least_logarithmic_ratio * range.lower;
  // Lengths along the axis count, not points, since those gather at resonances.
  return std::ranges::any_of(curves, [&](const DiagramCurve& curve) {
    const auto low = [&](const DiagramPoint& point) {
      return has_logarithm(point) && point.y < flat * range.upper ? 0.5 : 0.0;
    };
    double hidden = 0;
    for (std::size_t k = 1; k < curve.points.size(); ++k) {
      const auto &a = curve.points[k - 1], &b = curve.points[k];
      hidden += (low(a) + low(b)) * (x.share(b.x) - x.share(a.x));
    }
    return hidden > most_hidden;
  });
}

/// A step through infinity changes the sign, and runs against the steps beside it. Returns whether there was one.
bool break_at_poles(DiagramCurve& curve) {
  const auto points = std::exchange(curve.points, {});
  const auto step = [&](std::size_t k) {
    return k > 0 && k < points.size() ? points[k].y - points[k - 1].y : diagram_gap;
  };
  for (std::size_t k = 0; k < points.size(); ++k) {
    const double before = step(k - 1) * step(k), after = step(k + 1) * step(k);
    const bool against = (before < 0 || after < 0) && !(before > 0) && !(after > 0);
    if (against && points[k - 1].y * points[k].y < 0) curve.points.push_back({points[k].x, diagram_gap});
    curve.points.push_back(points[k]);
  }
  return curve.points.size() > points.size();
}

/// The values next to a pole are as large as chance has it, so the bulk of them sets the range.
Interval range_without_poles(std::vector<double> heights) {
  std::ranges::sort(heights);
  const auto tenth = heights.size() / 10;
  const auto bulk = Interval{heights[tenth], heights[heights.size() - 1 - tenth]}.padded(1.5);
  return {std::max(bulk.lower, heights.front()), std::min(bulk.upper, heights.back())};
}

void mark_lone_points(std::vector<DiagramPoint>& points) {
  const auto is_gap = [&](std::size_t k) { return k >= points.size() || std::isnan(points[k].y); };
  for (std::size_t k = 0; k < points.size(); ++k) points[k].marked |= is_gap(k - 1) && is_gap(k + 1);
}

std::vector<LegendEntry> legend_of(const DiagramPanel& panel) {
  std::vector<LegendEntry> legend;
  for (const auto& curve : panel.curves) {
    if (!curve.label.empty()) legend.push_back({curve.label, series_colour(curve.colour)});
  }
  return legend;
}

void draw_diagram_curve(const DiagramCurve& curve, Plot& plot) {
  std::vector<double> x, y;
  for (const auto& point : curve.points) {
    x.push_back(point.x);
    y.push_back(point.y);
  }
  plot.curve(x, y, series_colour(curve.colour));
  for (const auto& point : curve.points) {
    if (point.marked) plot.marker(point.x, point.y, series_colour(curve.colour), point.converged);
  }
}

}  // namespace

PlotAxis argument_axis(const std::vector<double>& values, std::string title) {
  constexpr double lower_end = 0.05, room_for_marks = 0.03;
  const auto range = Interval::around(values);
  const double margin = values.size() <= most_diagram_marks ? room_for_marks : 0;
  const auto crowded = std::ranges::count_if(values, [&](double value) { return value < range.at(lower_end); });
  if (range.lower > 0 && range.upper >= least_logarithmic_ratio * range.lower && 2 * crowded > std::ssize(values))
    return {padded_in_logarithm(range, margin), std::move(title), true};
  return {range.padded(margin), std::move(title)};
}

DiagramPanel fitted_panel(PlotAxis x, std::string title, DiagramScale scale, std::vector<DiagramCurve> curves) {
  constexpr double margin = 0.05;
  const bool logarithmic = calls_for_logarithm(scale, x, curves);
  const auto heights = heights_of(curves, logarithmic);
  bool poles = false;
  double noise = 0;
  for (auto& curve : curves) {
    for (auto& point : curve.points) {
      if (logarithmic ? !has_logarithm(point) : !std::isfinite(point.y)) point.y = diagram_gap;
      if (point.converged && std::isfinite(point.y + point.error)) noise = std::max(noise, point.error);
    }
    poles |= scale == DiagramScale::with_poles && break_at_poles(curve);
    mark_lone_points(curve.points);
  }
  auto range = poles ? range_without_poles(heights) : Interval::around(heights);
  // Rounding is not to be magnified into a pattern.
  if (!logarithmic && range.length() < noise) range = Interval{range.lower - noise, range.upper + noise}.padded(10);
  range = logarithmic ? padded_in_logarithm(range, margin) : range.padded(margin);
  return {std::move(x), {range, std::move(title), logarithmic}, std::move(curves)};
}

std::string diagram_svg(const Diagram& diagram) {
  constexpr double stacked_height = 210, axis_room = 52, legend_room = 16, letter_width = 6.6;
  const double height = diagram.panels.size() == 1 ? picture_frame.height : stacked_height;
  std::size_t letters = 0;
  for (const auto& panel : diagram.panels) {
    for (const auto& curve : panel.curves) letters = std::max(letters, display_width(curve.label));
  }
  Figure figure(picture_width + (letters > 0 ? legend_room + letter_width * letters : 0),
                picture_frame.y + diagram.panels.size() * (height + axis_room), diagram.title);
  Box box{picture_frame.x, picture_frame.y, picture_frame.width, height};
  for (const auto& panel : diagram.panels) {
    Plot plot(box, panel.x, panel.y);
    for (const auto& curve : panel.curves) draw_diagram_curve(curve, plot);
    plot.draw(figure);
    draw_legend(figure, box.x + box.width + 12, box.y + 12, legend_of(panel));
    box.y += height + axis_room;
  }
  return figure.svg();
}

}  // namespace ketgrid::detail
