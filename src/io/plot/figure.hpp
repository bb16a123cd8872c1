#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace ketgrid::detail {

struct Interval {
  double lower = 0;
  double upper = 0;

  /// The smallest interval that holds the finite `values`.
  static Interval around(std::span<const double> values);
  [[nodiscard]] double length() const { return upper - lower; }
  [[nodiscard]] double at(double share) const { return lower + share * length(); }
  /// Wider by `share` of its length on each side, and never empty.
  [[nodiscard]] Interval padded(double share) const;
  /// The midpoints of `count` equal parts.
  [[nodiscard]] std::vector<double> midpoints(int count) const;
};

/// In pixels, from the top left corner.
struct Box {
  double x = 0;
  double y = 0;
  double width = 0;
  double height = 0;
};

/// Distinct for readers with any colour vision; they repeat after seven.
std::string_view series_colour(std::size_t index);

/// With a true minus sign.
std::string plot_number(double value, int digits);
std::string superscript(int number);

/// An SVG document. It has no ids, scripts or links, so several can share a web page.
class Figure {
 public:
  Figure(double width, double height, std::string_view title);

  enum class Anchor { start, middle, end };
  /// Any bytes are safe as `content`: they stay text.
  void text(double x, double y, std::string_view content, Anchor anchor, int size = 13, bool upright = false);
  void line(double x0, double y0, double x1, double y1, std::string_view colour, double width = 1);
  void add(std::string_view element) { body_ += element; }
  [[nodiscard]] std::string svg() const { return body_ + "</svg>\n"; }

 private:
  std::string body_;
};

struct PlotAxis {
  Interval range{};
  std::string title{};       ///< Empty: neither title nor ticks.
  bool logarithmic = false;  ///< Its range then holds a few powers of ten.

  /// How far along the range a value lies.
  [[nodiscard]] double share(double value) const;
};

/// A frame with two axes. What is drawn in it, in the axes' coordinates, is clipped to the frame.
class Plot {
 public:
  Plot(Box box, PlotAxis x, PlotAxis y) : box_(box), x_(std::move(x)), y_(std::move(y)) {}

  /// A value that is not a number leaves a gap.
  void curve(std::span<const double> x, std::span<const double> y, std::string_view colour, double width = 1.5);
  void area(std::span<const double> x, std::span<const double> y, double base, std::string_view colour, double opacity);
  void marker(double x, double y, std::string_view colour, bool filled = true);
  /// Fills the frame.
  void image(std::string_view png);

  [[nodiscard]] double pixel_x(double x) const;
  [[nodiscard]] double pixel_y(double y) const;
  void draw(Figure& figure, int font_size = 13) const;

 private:
  [[nodiscard]] std::string path_data(std::span<const double> x, std::span<const double> y) const;

  Box box_;
  PlotAxis x_;
  PlotAxis y_;
  std::string content_;
};

struct LegendEntry {
  std::string text{};
  std::string_view colour{};
};

void draw_legend(Figure& figure, double x, double y, std::span<const LegendEntry> entries);

}  // namespace ketgrid::detail
