#include "states/adaptive.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "core/noise.hpp"
#include "formula/features.hpp"

namespace ketgrid::detail {
namespace {

/// Along one axis. This bounds the work on a function that never settles.
constexpr int most_bisections = 4000;

struct PanelSum {
  Complex value = 0;
  double absolute = 0;
  double density = 0;
};

class Bisection {
 public:
  Bisection(Geometry geometry, std::span<const StandardState> states, std::size_t axis, const Formula& formula)
      : geometry_(geometry), axis_(axis), density_(states, axis), function_(formula) {}

  [[nodiscard]] PanelSum sum(std::span<const Panel> panels) const {
    const auto rule = panel_rule(geometry_, axis_, panels);
    const auto density = density_.at(rule.nodes);
    const auto values = function_(rule.nodes, axis_);
    PanelSum sum;
    for (std::size_t j = 0; j < values.size(); ++j) {
      const double weight = rule.weights[j].real() * density[j];
      if (weight == 0) continue;
      sum.value += weight * values[j];
      sum.absolute += weight * abs(values[j]);
      sum.density += weight;
    }
    return sum;
  }

  AxisPlan run(const std::vector<Panel>& panels, double accuracy) {
    std::vector<PanelSum> sums;
    double density = 0;
    for (const auto& panel : panels) {
      sums.push_back(sum(std::array{panel}));
      total_ += sums.back().absolute;
      density += sums.back().density;
    }
    accuracy_ = accuracy;
    for (std::size_t k = 0; k < panels.size(); ++k) settle(panels[k], sums[k]);
    plan_.mean = total_ / density;
    return std::move(plan_);
  }

 private:
  /// Whether the last bisections have hardly lowered the error.
  [[nodiscard]] bool stalled() const {
    constexpr std::size_t bisections = 10;
    constexpr double stalled_ratio = 0.95;  // Over all of them.
    return errors_.size() > bisections && errors_.back() / errors_[errors_.size() - 1 - bisections] > stalled_ratio;
  }

  void settle(const Panel& panel, const PanelSum& whole) {
    const double width = panel.upper - panel.lower;
    const double middle = panel.lower + width / 2;
    const std::array halves{Panel{panel.lower, middle, panel.points}, Panel{middle, panel.upper, panel.points}};
    const std::array sums{sum(std::array{halves[0]}), sum(std::array{halves[1]})};
    const double error = abs(sums[0].value + sums[1].value - whole.value);
    // Rounding the nodes moves them by this share of the panel, which matters next to a singular point.
    constexpr double node_rounding = 4 * epsilon<double>;
    const double jitter = node_rounding * abs(middle) / width;
    if (!(error > accuracy_ * total_ + jitter * whole.absolute)) {
      plan_.panels.push_back(panel);
      return;
    }

    errors_.push_back(error);
    // Bisection ends before rounding displaces the nodes or, beside 0, the square of the width underflows.
    constexpr double most_jitter = 1e-4, least_width = 1e-140;
    // A stalled error is a divergence above the first share of the whole and at this depth, and noise below the second.
    constexpr double divergent_share = 1e-6, noise_share = 1e-8;
    constexpr std::size_t divergent_depth = 40;
    const bool at_limit = jitter > most_jitter || width < least_width || ++bisections_ > most_bisections;
    const bool diverges =
        stalled() && (errors_.size() > divergent_depth || at_limit) && error > divergent_share * total_;
    // A state's own error near a singular point is magnified without bound; stop where it takes over.
    const bool noise = stalled() && error < noise_share * total_;
    if (at_limit || diverges || noise) {
      plan_.panels.push_back(panel);
      if (diverges) plan_.divergent.push_back(panel);
      if (!diverges) plan_.unresolved += whole.absolute / total_;
    } else {
      settle(halves[0], sums[0]);
      settle(halves[1], sums[1]);
    }
    errors_.pop_back();
  }

  Geometry geometry_;
  std::size_t axis_;
  AxisDensity density_;
  Sampler function_;
  double accuracy_ = 0;
  double total_ = 0;
  int bisections_ = 0;
  std::vector<double> errors_;  ///< Of the present panel and those that it was cut from.
  AxisPlan plan_;
};

}  // namespace

AxisDensity::AxisDensity(std::span<const StandardState> states, std::size_t axis) : order_(factors_on(states, axis)) {
  constexpr std::ptrdiff_t count = 3;  // Of random mixtures, which are unlikely to share a node.
  Noise noise;
  for (const auto& state : states) {
    const auto& [shape, values] = state.coefficients;
    const auto size = shape[axis];
    const auto stride = std::reduce(shape.begin(), shape.begin() + static_cast<std::ptrdiff_t>(axis), std::ptrdiff_t{1},
                                    std::multiplies());
    auto& mixture = mixtures_[state.factors[axis].get()];
    mixture.shape = {size, count};
    mixture.values.resize(size * count);
    for (std::ptrdiff_t line = 0; line < std::ssize(values) / size; ++line) {
      const auto* start = &values[line % stride + line / stride * stride * size];
      for (std::ptrdiff_t column = 0; column < count; ++column) {
        const double weight = noise();
        for (std::ptrdiff_t k = 0; k < size; ++k) mixture.values[k + size * column] += weight * start[k * stride];
      }
    }
  }
}

std::vector<double> AxisDensity::at(std::span<const double> points) const {
  std::vector<double> density(points.size());
  for (const auto* factor : order_) {
    const auto values = apply_along(sampling_map(*factor, points), mixtures_.at(factor), 0).values;
    for (std::size_t k = 0; k < values.size(); ++k) density[k % points.size()] += std::norm(values[k]);
  }
  return density;
}

AxisPlan plan_axis(const Model& model, std::span<const StandardState> states, std::size_t axis, const Formula& formula,
                   double accuracy) {
  auto panels = product_panels(factors_on(states, axis));
  const double lower = panels.front().lower;
  const double upper = panels.back().upper;
  const int points = panels.front().points;
  for (const auto& feature : find_features(formula, static_cast<int>(axis), lower, upper)) {
    // A peak may be far narrower than its panel, so that no node would see it.
    constexpr int peak_layers = 6;
    cut_panels(panels, to_double(feature.position), feature.rough ? 0 : peak_layers);
  }
  Bisection bisection(model.geometry, states, axis, formula);
  auto plan = bisection.run(panels, accuracy);

  constexpr double rim_parts = 50;  // One of this many parts of the range lies next to a cut.
  const double rim = (upper - lower) / rim_parts;
  std::vector<Panel> outskirts;
  if (isinf(model.axes[axis].lower)) outskirts.push_back({lower, lower + rim, points});
  if (isinf(model.axes[axis].upper)) outskirts.push_back({upper - rim, upper, points});
  const double far = bisection.sum(outskirts).absolute;
  if (far > 0) plan.outskirts = far / bisection.sum(panels).absolute;
  return plan;
}

void thin_panels(Geometry geometry, std::span<const StandardState> states, std::size_t axis, const Formula& formula,
                 double accuracy, std::vector<Panel>& panels) {
  constexpr int fewest_points = 3;
  const Bisection integral(geometry, states, axis, formula);
  const double allowed = accuracy * integral.sum(panels).absolute;
  for (auto& panel : panels) {
    const auto with = [&](int points) {
      return integral.sum(std::array{Panel{panel.lower, panel.upper, points}}).value;
    };
    const auto exact = with(panel.points);
    while (panel.points > fewest_points && abs(with(panel.points - 1) - exact) <= allowed) --panel.points;
  }
}

}  // namespace ketgrid::detail
