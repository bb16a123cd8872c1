#pragma once

#include <array>
#include <string>
#include <vector>

#include "basis/anchor.hpp"
#include "formula/features.hpp"
#include "survey/field.hpp"
#include "survey/survey_control.hpp"

namespace ketgrid::detail::space {

/// A well, a pole or a bump of the potential.
struct CriticalPoint {
  Point position{};
  std::array<Anchor, most_axes> anchors{};
  double value = 0;          ///< V there; near a pole, V one width away.
  double kinetic_scale = 0;  ///< The kinetic energy of a state that fills the widths.
  double energy = 0;         ///< A guess at the lowest level that lives there.
  double floor = 0;          ///< No level that lives there is lower.
  bool is_minimum = true;    ///< V rises on the way from here to infinity along every axis.
  bool named = false;        ///< The formula points to it.
  bool cancels = false;      ///< Near this pole the formula loses its digits, as r² + 1 − 2r·cos θ does.
  /// V sets no length along that infinite axis, and an assumed one stands in.
  std::array<bool, most_axes> flat{};

  [[nodiscard]] double width(int axis) const { return std::min(anchors[axis].widths[0], anchors[axis].widths[1]); }
  [[nodiscard]] Roughness roughness() const;
  /// `point` is within `widths` widths along every axis.
  [[nodiscard]] bool holds(const Region& region, const Point& point, double widths) const;
  /// A point of the region within `widths` widths along every axis, drawn evenly.
  [[nodiscard]] Point random_point(const Region& region, double widths, Noise& noise) const;
};

/// Measures along each axis the length h over which V changes by c/h², or does all its changing, and whether V is
/// smooth. `lengths` guide the search, and stand in where V is flat. Throws IllPosedError at a pole that no level
/// withstands.
CriticalPoint measure_critical_point(const Model& model, const Field& field, const Point& position,
                                     const Point& lengths, bool wide_search, const SurveyControl& control);

/// Narrows the critical point to the length within which `bump`, a bounded part of V, does most of its changing. On a
/// slope V itself does not show that length.
void narrow_to_bump(const Region& region, const Field& bump, CriticalPoint& critical);

/// The same lengths to either side of each kink, jump or pole among the features of `axis`, beside the main well.
std::vector<Anchor> measure_edges(const Region& region, const Field& field, const CriticalPoint& main_well, int axis,
                                  const std::vector<Feature>& features, double length);

/// "x = 1, y = 2".
std::string describe_point(const Model& model, const Point& point);

}  // namespace ketgrid::detail::space
