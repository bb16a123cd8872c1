#pragma once

#include <string>
#include <vector>

#include "io/plot/figure.hpp"

// Curves in panels one above the other, as plain data, so that SVG and matplotlib show the same.

namespace ketgrid::detail {

/// As many as there are colours.
inline constexpr std::size_t most_diagram_curves = 7;
/// More marks than these along a curve would hide it.
inline constexpr std::size_t most_diagram_marks = 30;

struct DiagramPoint {
  double x = 0;
  double y = 0;  ///< NaN leaves a gap.
  double error = 0;
  bool marked = false;
  bool converged = true;  ///< If not, its mark is hollow.
};

struct DiagramCurve {
  std::string label{};  ///< Empty: not in the legend.
  std::size_t colour = 0;
  std::vector<DiagramPoint> points{};  ///< By increasing x.
};

struct DiagramPanel {
  PlotAxis x{};
  PlotAxis y{};
  std::vector<DiagramCurve> curves{};
};

struct Diagram {
  std::string title{};
  std::vector<DiagramPanel> panels{};
};

/// For the values that the user chose. It is logarithmic if they crowd at its lower end.
PlotAxis argument_axis(const std::vector<double>& values, std::string title);

enum class DiagramScale {
  linear,
  positive,     ///< Logarithmic, if a linear axis would hide much of a curve.
  exponential,  ///< Logarithmic, if the values span two powers of ten.
  with_poles    ///< A curve is broken where it passes through infinity, and the range leaves that out.
};

/// Chooses the vertical axis, turns what that cannot show into gaps, and marks the points between two gaps.
DiagramPanel fitted_panel(PlotAxis x, std::string title, DiagramScale scale, std::vector<DiagramCurve> curves);

std::string diagram_svg(const Diagram& diagram);

}  // namespace ketgrid::detail
