#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "problem/expansion.hpp"
#include "survey/far_field.hpp"
#include "survey/symmetry.hpp"

// Changes of coordinates under which a problem converges faster.

namespace ketgrid::detail::space {

/// A problem in other coordinates than its own.
struct Restatement {
  Chart chart;
  Model model;
};

/// The chart's Cartesian axis j runs along columns[j].
Chart make_chart(Geometry geometry, int axes, const Point& origin, const std::vector<Point>& columns);

/// Cartesian coordinates, neither moved nor turned.
bool is_identity(const Chart& chart);

/// Cartesian coordinates about `origin`, in which the axes that `directions` touch are turned to lie along them, in
/// order and as far as they are independent. Unset unless those axes are whole lines of one mass.
std::optional<Chart> turned_chart(const Model& model, const Point& origin, const std::vector<Point>& directions);

/// The same problem in the chart's coordinates, which have their natural ranges. An axis of the model that the chart
/// only renames keeps its own.
Model in_chart(const Model& model, const Chart& chart);

/// The same for a Cartesian model that is known to depend on none of the chart's angles.
Model in_symmetric_chart(const Model& model, const Chart& chart);

/// Coordinates in which the poles, kinks and valleys of the potential follow the axes, if its own are not the best.
std::optional<Restatement> better_chart(const Model& model, const Survey& survey, const Symmetries& symmetries,
                                        const FarField& far);

/// Polar, cylindrical or spherical coordinates, for a Cartesian problem with a mass that varies or a vector potential,
/// if the whole operator is symmetric about the origin or the z axis.
std::optional<Restatement> chart_about_origin(const Model& model);

/// Coordinates in which the walls of `inf` are ends of the axes. Throws InputError if there are none.
Restatement chart_along_walls(const Model& model);

/// Those labels of a level found in the chart that mean something in the model's own coordinates.
std::map<std::string, double> labels_outside(const Model& model, const Chart& chart,
                                             const std::map<std::string, double>& labels);

}  // namespace ketgrid::detail::space
