#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "problem/expansion.hpp"
#include "solve/space/survey/far_field.hpp"
#include "solve/space/survey/symmetry.hpp"

// Changes of coordinates under which a problem converges faster.

namespace ketgrid::detail::space {

/// Cartesian coordinates about `origin`, in which the axes that `directions` touch are turned to lie along them, in
/// order and as far as they are independent. Unset unless those axes are whole lines of one mass.
std::optional<Chart> turned_chart(const Model& model, const Point& origin, const std::vector<Point>& directions);

/// The same problem in the chart's coordinates. A curvilinear chart of a Cartesian model presumes its symmetry.
Model in_chart(const Model& model, const Chart& chart);

/// Polar, spherical or cylindrical coordinates for a Cartesian potential that has their symmetry, and has a pole, a
/// kink or a long tail. Cylindrical ones for an atom in a strong field. Otherwise, axes along a valley or a kink, or
/// the normal modes of the lowest well.
std::optional<Chart> better_chart(const Model& model, const Survey& survey, const Symmetries& symmetries,
                                  const FarField& far);

/// Those labels of a level found in the chart that mean something in the model's own coordinates.
std::map<std::string, double> labels_outside(const Model& model, const Chart& chart,
                                             const std::map<std::string, double>& labels);

}  // namespace ketgrid::detail::space
