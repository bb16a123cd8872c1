#pragma once

#include <vector>

#include "states/integrals.hpp"
#include "states/rules.hpp"

namespace ketgrid::detail {

/// A stand-in for the density of all states along one axis: it is as smooth as theirs and vanishes where they all do.
class AxisDensity {
 public:
  AxisDensity(std::span<const StandardState> states, std::size_t axis);
  [[nodiscard]] std::vector<double> at(std::span<const double> points) const;

 private:
  std::map<const Factor*, ComplexArray> mixtures_;  ///< A few mixtures of coefficients, one a column.
  std::vector<const Factor*> order_;
};

/// Panels that resolve the states and one function of a coordinate. Shares are of the integral of |f|·density.
struct AxisPlan {
  std::vector<Panel> panels{};
  std::vector<Panel> divergent{};  ///< Those of `panels` that close in on a point where the integral diverges.
  double mean = 0;                 ///< Of |f|.
  double unresolved = 0;           ///< The share that bisection could not settle.
  double outskirts = 0;            ///< The share next to where the solver cut off an infinite range.
};

/// Cuts at the element edges and the features of `formula`, then bisects until each panel's error is below `accuracy`
/// of the whole. That grades the panels toward a singular point.
AxisPlan plan_axis(const Model& model, std::span<const StandardState> states, std::size_t axis, const Formula& formula,
                   double accuracy);

/// Takes from each panel the points that it can spare at an error of `accuracy` of the whole: most of those in the
/// tails.
void thin_panels(Geometry geometry, std::span<const StandardState> states, std::size_t axis, const Formula& formula,
                 double accuracy, std::vector<Panel>& panels);

}  // namespace ketgrid::detail
