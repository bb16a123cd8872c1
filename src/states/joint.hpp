#pragma once

#include <vector>

#include "formula/product_terms.hpp"
#include "states/adaptive.hpp"

namespace ketgrid::detail {

/// The quadrature of a function of several coordinates that is no product.
class JointPlan {
 public:
  /// `panels` resolve the states and the rest of the term on each axis.
  JointPlan(const Model& model, std::span<const StandardState> states, const ProductTerm& term,
            std::vector<std::vector<Panel>> panels, double accuracy);

  [[nodiscard]] const std::vector<std::size_t>& axes() const { return axes_; }
  /// Whether the work of `level` stays within some tens of seconds.
  [[nodiscard]] bool affordable(int level) const;
  /// For a joint axis. Higher levels have more points, and close in further on the singular points.
  [[nodiscard]] AxisRule rule(std::size_t axis, int level) const;

  /// With two coordinates, a kink or jump along any curve is followed: the first is cut anew at each node of the last.
  [[nodiscard]] bool follows_curves() const { return follows_curves_; }
  [[nodiscard]] AxisRule inner_rule(double outer, int level) const;

  /// The mean of |joint|, roughly.
  [[nodiscard]] double mean() const;

 private:
  [[nodiscard]] std::vector<double> breaks(std::size_t axis, const std::vector<double>& through, bool rough_only) const;
  [[nodiscard]] std::vector<Panel> graded_panels(std::size_t axis, int level) const;

  const Model& model_;
  std::span<const StandardState> states_;
  Formula joint_;
  std::vector<std::size_t> axes_;
  std::vector<std::vector<Panel>> panels_;
  std::vector<std::vector<double>> singular_;
  bool thinned_;  ///< In three coordinates every point saved counts, and a compact rule is not yet needed.
  bool compact_ = false;
  bool follows_curves_ = false;
};

}  // namespace ketgrid::detail
