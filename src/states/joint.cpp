#include "states/joint.hpp"

#include <algorithm>
#include <array>

#include "formula/features.hpp"

namespace ketgrid::detail {
namespace {

/// Layers of grading toward a singular point: at level 0, and added by each level.
constexpr int first_layers = 4, layers_a_level = 2;

bool may_break_along_curves(const Formula& formula) {
  constexpr std::array breaking{Op::abs, Op::sign, Op::step, Op::min, Op::max, Op::select, Op::less, Op::less_equal};
  return std::ranges::any_of(breaking, [&](Op op) { return formula.contains(op); });
}

}  // namespace

JointPlan::JointPlan(const Model& model, std::span<const StandardState> states, const ProductTerm& term,
                     std::vector<std::vector<Panel>> panels, double accuracy)
    : model_(model),
      states_(states),
      joint_(term.joint),
      axes_(variables_in(joint_, model.axes.size())),
      panels_(std::move(panels)),
      singular_(panels_.size()),
      thinned_(axes_.size() == 3 && panels_.size() == 3) {
  constexpr double generic_share = 0.371, other_generic_share = 0.819;  // Of a panel: off any centre of symmetry.
  constexpr int walk_passes = 2;
  constexpr double place_rounding = 1e-12;  // Relative.
  constexpr double thinning_margin = 10;    // On the accuracy, since the errors of the panels add up.
  const auto generic_point = [&](double share) {
    std::vector<double> point;
    for (const auto& line : panels_)
      point.push_back(std::lerp(line[line.size() / 2].lower, line[line.size() / 2].upper, share));
    return point;
  };
  // Walk from feature to feature, one coordinate at a time: that ends on a singular point such as a nucleus.
  auto centre = generic_point(generic_share);
  for (int pass = 0; pass < walk_passes; ++pass) {
    for (const auto axis : axes_) {
      const auto found = breaks(axis, centre, false);
      if (!found.empty()) centre[axis] = found[found.size() / 2];
    }
  }
  for (const auto axis : axes_) {
    singular_[axis] = breaks(axis, centre, true);
    // A break that two unrelated lines meet at the same place runs across the axis.
    const auto others = breaks(axis, generic_point(other_generic_share), true);
    for (const double x : breaks(axis, generic_point(generic_share), true)) {
      if (std::ranges::any_of(others, [x](double other) { return abs(other - x) <= place_rounding * abs(x); }))
        cut_panels(panels_[axis], x);
    }
    // The levels add the other half of the digits.
    if (thinned_)
      thin_panels(model.geometry, states, axis, term.along[axis], sqrt(accuracy) / thinning_margin, panels_[axis]);
  }
  compact_ = !affordable(1);
  follows_curves_ = !compact_ && axes_.size() == 2 && may_break_along_curves(joint_);
}

std::vector<double> JointPlan::breaks(std::size_t axis, const std::vector<double>& through, bool rough_only) const {
  std::vector<Formula> line;
  for (std::size_t k = 0; k < through.size(); ++k) {
    line.push_back(k == axis ? Formula::variable(static_cast<int>(k)) : Formula::constant(through[k]));
  }
  std::vector<double> positions;
  for (const auto& [position, rough] : find_features(joint_.substitute(line), static_cast<int>(axis),
                                                     panels_[axis].front().lower, panels_[axis].back().upper)) {
    if (rough || !rough_only) positions.push_back(to_double(position));
  }
  return positions;
}

std::vector<Panel> JointPlan::graded_panels(std::size_t axis, int level) const {
  auto panels = panels_[axis];
  constexpr int fewest_points = 8, fewest_thinned_points = 2;  // On a layer.
  const int layers = first_layers + layers_a_level * level;
  for (const double x : singular_[axis])
    cut_panels(panels, x, layers, thinned_ ? fewest_thinned_points : fewest_points);
  return panels;
}

AxisRule JointPlan::rule(std::size_t axis, int level) const {
  if (compact_) return compact_rule(model_, states_, axis, level);
  return panel_rule(model_.geometry, axis, graded_panels(axis, level), level);
}

AxisRule JointPlan::inner_rule(double outer, int level) const {
  std::vector<double> through(panels_.size());
  through[axes_.back()] = outer;
  auto panels = graded_panels(axes_.front(), level);
  for (const double x : breaks(axes_.front(), through, true)) cut_panels(panels, x, layers_a_level * level);
  return panel_rule(model_.geometry, axes_.front(), panels, level);
}

bool JointPlan::affordable(int level) const {
  // In values of a state at a point: the limit, and what the function and its weight add at each point.
  constexpr double most_values = 5e8;
  constexpr std::size_t function_values = 4;
  constexpr double curve_cost = 10;  // The factor for cutting each line anew.
  auto values = static_cast<double>(states_.size() + function_values);
  for (std::size_t axis = 0; axis < panels_.size(); ++axis) {
    values *= std::ranges::count(axes_, axis) > 0 ? std::ssize(rule(axis, level).nodes)
                                                  : states_.front().coefficients.shape[axis];
  }
  return values <= (follows_curves_ ? most_values / curve_cost : most_values);
}

double JointPlan::mean() const {
  // The midpoints of equal shares of each axis's density.
  constexpr int shares = 6;
  std::vector<std::vector<double>> nodes(panels_.size(), {0.0});
  for (const auto axis : axes_) {
    const auto fine = panel_rule(model_.geometry, axis, panels_[axis]);
    auto passed = AxisDensity(states_, axis).at(fine.nodes);
    double total = 0;
    for (std::size_t j = 0; j < passed.size(); ++j) passed[j] = total += passed[j] * fine.weights[j].real();
    nodes[axis].clear();
    for (int k = 0; k < shares; ++k) {
      nodes[axis].push_back(fine.nodes[std::ranges::lower_bound(passed, total * (k + 0.5) / shares) - passed.begin()]);
    }
  }
  const auto values = Sampler(joint_)(grid_coordinates(nodes));
  double sum = 0;
  for (const auto value : values) sum += isfinite(abs(value)) ? abs(value) : 0;
  return sum / static_cast<double>(values.size());
}

}  // namespace ketgrid::detail
