#include "states/matrix_elements.hpp"

#include <algorithm>
#include <limits>
#include <optional>

#include "formula/product_terms.hpp"
#include "states/joint.hpp"

namespace ketgrid::detail {
namespace {

/// Of the finite entries.
double largest_difference(const std::vector<Complex>& a, const std::vector<Complex>& b) {
  double largest = 0;
  for (std::size_t k = 0; k < a.size(); ++k) {
    const double difference = abs(a[k] - b[k]);
    if (isfinite(difference)) largest = std::max(largest, difference);
  }
  return largest;
}

/// The matrix of one product, without its constant.
class TermIntegral {
 public:
  /// `states` begins with `count` bras, and ends with as many kets.
  TermIntegral(const Model& model, std::span<const StandardState> states, std::size_t count, const ProductTerm& term,
               std::vector<AxisPlan> plans, double accuracy, const Control& control)
      : model_(model),
        bras_(states.first(count)),
        kets_(states.last(count)),
        plans_(std::move(plans)),
        joint_function_(term.joint),
        accuracy_(accuracy),
        control_(control) {
    std::vector<std::vector<Panel>> panels;
    for (std::size_t axis = 0; axis < plans_.size(); ++axis) {
      along_.emplace_back(term.along[axis]);
      panels.push_back(plans_[axis].panels);
    }
    if (!variables_in(term.joint, plans_.size()).empty())
      joint_.emplace(model, states, term, std::move(panels), accuracy);
  }

  [[nodiscard]] MatrixElements compute() const {
    MatrixElements result{.values = at_level(0), .scale = joint_ ? joint_->mean() : 1};
    result.diverges = std::ranges::any_of(plans_, [](const AxisPlan& plan) { return !plan.divergent.empty(); });
    const auto divergent = divergent_entries(result.values);
    double largest = 0;
    for (std::size_t k = 0; k < divergent.size(); ++k) {
      if (!divergent[k]) largest = std::max(largest, abs(result.values[k]));
    }
    for (const auto& plan : plans_) result.scale *= plan.mean;
    // A mean that diverges says nothing of the entries that do not.
    result.scale = result.diverges ? largest : std::max(largest, result.scale);

    // Bisection has already settled a product of functions along the axes, so it needs fewer levels.
    constexpr int most_levels = 8, most_product_levels = 3, most_slow_levels = 4;
    constexpr double least_gain = 4;  // A level that lowers the change by a smaller factor converges slowly.
    double change = infinity;
    for (int level = 1; level <= most_levels; ++level) {
      auto finer = at_level(level);
      for (std::size_t k = 0; k < divergent.size(); ++k) {
        if (divergent[k]) finer[k] = std::numeric_limits<double>::quiet_NaN();
      }
      const double previous_change = std::exchange(change, largest_difference(finer, result.values));
      result.values = std::move(finer);
      result.quadrature_error = change;
      if (change <= accuracy_ * result.scale) break;
      // When it converges slowly, one step can be small by chance, and more levels will not reach the tolerance.
      const bool slow = change > previous_change / least_gain;
      if (slow) result.quadrature_error += previous_change;
      if (slow && level >= most_slow_levels) break;
      if (joint_ ? !joint_->affordable(level + 1) : level == most_product_levels) break;
    }
    for (const auto& plan : plans_) {
      result.quadrature_error += plan.unresolved * result.scale;
      result.box_error += plan.outskirts * result.scale;
    }
    return result;
  }

 private:
  [[nodiscard]] AxisRule weighted(AxisRule rule, std::size_t axis) const {
    const auto values = along_[axis](rule.nodes, axis);
    for (std::size_t j = 0; j < values.size(); ++j) rule.weights[j] *= values[j];
    return rule;
  }

  [[nodiscard]] std::vector<Complex> at_level(int level) const {
    Cubature cubature;
    for (std::size_t axis = 0; axis < plans_.size(); ++axis) {
      cubature.rules.push_back(weighted(panel_rule(model_.geometry, axis, plans_[axis].panels, level), axis));
    }
    if (joint_) {
      cubature.joint_axes = joint_->axes();
      cubature.joint = &joint_function_;
      for (const auto axis : joint_->axes()) cubature.rules[axis] = weighted(joint_->rule(axis, level), axis);
    }
    if (joint_ && joint_->follows_curves()) {
      cubature.inner_rule = [&](double outer) { return weighted(joint_->inner_rule(outer, level), joint_->axes()[0]); };
    }
    return integrate(bras_, kets_, std::move(cubature), control_);
  }

  /// The matrix of the absolute values of the functions along the axes; on `singular_axis`, next to the poles alone.
  [[nodiscard]] std::vector<Complex> absolute(std::optional<std::size_t> singular_axis) const {
    Cubature cubature;
    for (std::size_t axis = 0; axis < plans_.size(); ++axis) {
      const auto& panels = axis == singular_axis ? plans_[axis].divergent : plans_[axis].panels;
      cubature.rules.push_back(weighted(panel_rule(model_.geometry, axis, panels), axis));
      for (auto& weight : cubature.rules.back().weights) weight = abs(weight);
    }
    return integrate(bras_, kets_, std::move(cubature), control_);
  }

  /// An entry diverges if the last, tiny panel before a pole still matters to both states, or to the entry itself.
  [[nodiscard]] std::vector<bool> divergent_entries(const std::vector<Complex>& values) const {
    constexpr double least_share = 1e-5;
    const auto n = bras_.size();
    std::vector<bool> divergent(n * n);
    for (std::size_t axis = 0; axis < plans_.size(); ++axis) {
      if (plans_[axis].divergent.empty()) continue;
      const auto near = absolute(axis);
      const auto whole = absolute({});
      const auto singular = [&](std::size_t i) {
        return abs(near[i * (n + 1)]) > least_share * abs(whole[i * (n + 1)]);
      };
      for (std::size_t k = 0; k < n * n; ++k) {
        const bool bra = singular(k % n);
        const bool ket = singular(k / n);
        if ((bra && ket) || ((bra || ket) && abs(near[k]) > least_share * abs(values[k]))) divergent[k] = true;
      }
    }
    return divergent;
  }

  const Model& model_;
  std::span<const StandardState> bras_;
  std::span<const StandardState> kets_;
  std::vector<AxisPlan> plans_;
  std::vector<Sampler> along_;
  Sampler joint_function_;
  std::optional<JointPlan> joint_;
  double accuracy_;
  const Control& control_;
};

MatrixElements sum_of_terms(const Model& model, std::span<const StandardState> states, std::size_t count,
                            const Formula& formula, double accuracy, const Control& control) {
  // The errors of the panels add up, so each is held to less than the accuracy, though not to less than rounding.
  constexpr double panel_margin = 100, sum_rounding = 8 * epsilon<double>;
  const double panel_accuracy = std::max(accuracy / panel_margin, sum_rounding);
  const auto plan = [&](std::size_t axis, const Formula& function) {
    return plan_axis(model, states, axis, function, panel_accuracy);
  };
  std::map<std::size_t, AxisPlan> plain;
  MatrixElements sum{.values = std::vector<Complex>(square(count))};
  for (const auto& term : product_terms(formula, model.axes.size())) {
    std::vector<AxisPlan> plans;
    for (std::size_t axis = 0; axis < model.axes.size(); ++axis) {
      const bool is_one = term.along[axis].value() == Quad(1);
      if (is_one && !plain.contains(axis)) plain[axis] = plan(axis, term.along[axis]);
      plans.push_back(is_one ? plain[axis] : plan(axis, term.along[axis]));
    }
    const auto part = TermIntegral(model, states, count, term, std::move(plans), accuracy, control).compute();
    sum.add(Sampler(term.constant)(0.0), part);
  }
  return sum;
}

}  // namespace

void MatrixElements::add(Complex factor, const MatrixElements& part) {
  for (std::size_t k = 0; k < values.size(); ++k) values[k] += factor * part.values[k];
  scale += abs(factor) * part.scale;
  quadrature_error += abs(factor) * part.quadrature_error;
  box_error += abs(factor) * part.box_error;
  diverges |= part.diverges;
}

MatrixElements matrix_elements(const Model& model, std::span<const StandardState> states, const Formula& formula,
                               double accuracy, const Control& control) {
  return sum_of_terms(model, states, states.size(), formula, accuracy, control);
}

MatrixElements matrix_elements(const Model& model, std::span<const StandardState> bras,
                               std::span<const StandardState> kets, const Formula& formula, double accuracy,
                               const Control& control) {
  std::vector<StandardState> both(bras.begin(), bras.end());
  both.insert(both.end(), kets.begin(), kets.end());
  return sum_of_terms(model, both, bras.size(), formula, accuracy, control);
}

}  // namespace ketgrid::detail
