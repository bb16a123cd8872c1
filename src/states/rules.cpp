#include "states/rules.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "basis/unit_rules.hpp"

namespace ketgrid::detail {
namespace {

/// The largest difference between two wavenumbers; unset unless all factors are waves.
std::optional<double> bandwidth(std::span<const Factor* const> factors) {
  double least = infinity;
  double most = -infinity;
  for (const auto* factor : factors) {
    const auto* waves = std::get_if<Waves>(&factor->family);
    if (waves == nullptr) return {};
    least = std::min(least, std::ranges::min(waves->wavenumbers));
    most = std::max(most, std::ranges::max(waves->wavenumbers));
  }
  return most - least;
}

AxisRule equispaced_rule(double lower, double upper, int count) {
  AxisRule rule{.weights = std::vector<Complex>(count, (upper - lower) / count)};
  for (int j = 0; j < count; ++j) rule.nodes.push_back(lower + (upper - lower) * j / count);
  return rule;
}

/// Gauss–Legendre in cos θ.
AxisRule colatitude_rule(int count) {
  const auto& unit = unit_gauss_rule(count);
  AxisRule rule;
  for (int j = 0; j < count; ++j) {
    rule.nodes.push_back(2 * std::atan2(sqrt(unit.nodes[j]), sqrt(unit.nodes[count - 1 - j])));
    rule.weights.emplace_back(2 * unit.weights[j]);
  }
  return rule;
}

/// The line of coefficients along `axis` that passes through the largest one.
ComplexArray main_fibre(const ComplexArray& array, std::size_t axis) {
  const auto size = array.shape[axis];
  const auto stride = std::reduce(array.shape.begin(), array.shape.begin() + static_cast<std::ptrdiff_t>(axis),
                                  std::ptrdiff_t{1}, std::multiplies());
  const auto peak = std::ranges::max_element(array.values, {}, [](Complex c) { return std::norm(c); });
  const auto start = peak - (peak - array.values.begin()) / stride % size * stride;
  ComplexArray fibre{.shape = {size}};
  for (std::ptrdiff_t k = 0; k < size; ++k) fibre.values.push_back(start[k * stride]);
  return fibre;
}

/// The profiles of the states along one axis, each of norm 1.
class Profiles {
 public:
  Profiles(std::span<const StandardState> states, std::size_t axis, const AxisRule& fine) : fine_(fine) {
    constexpr double least_share = 1e-6;  // A smaller component does not shape the rule.
    for (const auto& state : states) {
      if (state.share < least_share) continue;
      factors_.push_back(state.factors[axis].get());
      fibres_.push_back(main_fibre(state.coefficients, axis));
    }
    norms_.assign(fibres_.size(), 1);
    norms_ = norms(fine);
  }

  /// Gauss's rule for the weight Σ|f|² over the first `used` profiles.
  [[nodiscard]] AxisRule gauss_rule(std::size_t used, int count) const {
    UnitRule weighted{fine_.nodes, density(used, fine_.nodes)};
    for (std::size_t j = 0; j < fine_.nodes.size(); ++j) weighted.weights[j] *= fine_.weights[j].real();
    const auto gauss = gauss_rule_of(weighted, count);
    AxisRule rule{.nodes = gauss.nodes};
    for (const double weight : density(used, gauss.nodes))
      rule.weights.emplace_back(gauss.weights[rule.weights.size()] / weight);
    return rule;
  }

  [[nodiscard]] bool empty() const { return fibres_.empty(); }

  [[nodiscard]] bool are_resolved_by(const AxisRule& rule) const {
    constexpr double most_norm_error = 1e-3;  // The levels add the other digits.
    return std::ranges::all_of(norms(rule), [](double norm) { return abs(norm - 1) < most_norm_error; });
  }

 private:
  [[nodiscard]] std::vector<Complex> values(std::size_t k, SamplingMaps& maps) const {
    return apply_along(maps.of(*factors_[k]), fibres_[k], 0).values;
  }

  [[nodiscard]] std::vector<double> density(std::size_t used, std::span<const double> points) const {
    SamplingMaps maps(points);
    std::vector<double> sums(points.size());
    for (std::size_t k = 0; k < std::min(used, fibres_.size()); ++k) {
      for (std::size_t j = 0; const auto value : values(k, maps)) sums[j++] += std::norm(value) / norms_[k];
    }
    return sums;
  }

  [[nodiscard]] std::vector<double> norms(const AxisRule& rule) const {
    SamplingMaps maps(rule.nodes);
    std::vector<double> sums(fibres_.size());
    for (std::size_t k = 0; k < sums.size(); ++k) {
      for (std::size_t j = 0; const auto value : values(k, maps))
        sums[k] += rule.weights[j++].real() * std::norm(value) / norms_[k];
    }
    return sums;
  }

  std::vector<const Factor*> factors_;
  const AxisRule& fine_;
  std::vector<ComplexArray> fibres_;
  std::vector<double> norms_;
};

}  // namespace

std::vector<Panel> product_panels(std::span<const Factor* const> factors) {
  // 24 points integrate e^{ikx} to rounding over 32 radians.
  constexpr int wave_points = 24;
  constexpr double radians = 32;
  constexpr double spare_radians = 4;  // For the measure; they also give a constant its one panel.
  std::set<double> edges;
  int points = 0;
  const auto band = bandwidth(factors);
  for (const auto* factor : factors) {
    if (const auto* elements = std::get_if<Elements>(&factor->family)) {
      edges.insert(elements->edges.begin(), elements->edges.end());
      points = std::max(points, elements->degree + 2);
      continue;
    }
    const auto& [lower, upper, wavenumbers] = std::get<Waves>(factor->family);
    const auto [least, most] = std::ranges::minmax(wavenumbers);
    const double pieces =
        std::ceil((band.value_or(2 * std::max(most, -least)) * (upper - lower) + spare_radians) / radians);
    for (int j = 0; j < pieces; ++j) edges.insert(lower + (upper - lower) * j / pieces);
    edges.insert(upper);
    points = std::max(points, wave_points);
  }
  std::vector<Panel> panels;
  for (auto edge = edges.begin(); std::next(edge) != edges.end(); ++edge) {
    panels.push_back({*edge, *std::next(edge), points});
  }
  return panels;
}

void cut_panels(std::vector<Panel>& panels, double x, int layers, int fewest_points) {
  // Each layer is this many times nearer to x than the last, and has three quarters of its points.
  constexpr double layer_ratio = 4;
  constexpr double edge_rounding = 1e-13;  // As a share of the panel.
  std::vector<Panel> pieces;
  const auto add_graded = [&](double far, int points) {
    for (int layer = 0; layer <= layers && far != x; ++layer) {
      const double near = layer < layers ? x + (far - x) / layer_ratio : x;
      pieces.push_back({std::min(near, far), std::max(near, far), points});
      far = near;
      points = std::max(points * 3 / 4, std::min(points, fewest_points));
    }
  };
  for (auto panel : panels) {
    // An edge that differs from x by rounding moves to x, so that no sliver hides the panel behind it.
    const double slack = edge_rounding * (panel.upper - panel.lower);
    if (x < panel.lower - slack || x > panel.upper + slack) {
      pieces.push_back(panel);
      continue;
    }
    if (x > panel.lower + slack) add_graded(panel.lower, panel.points);
    if (x < panel.upper - slack) add_graded(panel.upper, panel.points);
  }
  std::ranges::sort(pieces, {}, &Panel::lower);
  panels = std::move(pieces);
}

AxisRule panel_rule(Geometry geometry, std::size_t axis, std::span<const Panel> panels, int level) {
  // The growth of a level applies to some points more than a panel has, so that the smallest rules grow too.
  constexpr double growth = 1.25;
  constexpr int offset = 2;
  AxisRule rule;
  for (const auto& [lower, upper, points] : panels) {
    const auto& unit = unit_gauss_rule(static_cast<int>(std::ceil((points + offset) * pow(growth, level))) - offset);
    for (std::size_t j = 0; j < unit.nodes.size(); ++j) {
      rule.nodes.push_back(lower + (upper - lower) * unit.nodes[j]);
      rule.weights.emplace_back((upper - lower) * unit.weights[j] * measure(geometry, axis, rule.nodes.back()));
    }
  }
  return rule;
}

std::vector<const Factor*> factors_on(std::span<const StandardState> states, std::size_t axis) {
  std::vector<const Factor*> factors;
  for (const auto& state : states) {
    if (std::ranges::count(factors, state.factors[axis].get()) == 0) factors.push_back(state.factors[axis].get());
  }
  return factors;
}

AxisRule compact_rule(const Model& model, std::span<const StandardState> states, std::size_t axis, int level) {
  constexpr int fewest_angles = 16, angles_a_level = 4, nodes_a_level = 2;
  const auto factors = factors_on(states, axis);
  const auto [lower, upper] = support(*factors.front());
  if (const auto band = bandwidth(factors)) {
    const auto count = [&](double needed) {
      // An exact rule has one node more than `needed`, rounded.
      return std::max(static_cast<int>(needed + 1.5), fewest_angles) + angles_a_level * level;
    };
    if (space::measure_of(model.geometry, axis) == space::Measure::sine) return colatitude_rule(count(*band / 2));
    if (model.axes[axis].phase)
      return equispaced_rule(lower, upper, count(*band * (upper - lower) / (2 * pi<double>())));
  }
  auto fine = panel_rule(model.geometry, axis, product_panels(factors), level);
  if (model.geometry != Geometry::cartesian) return fine;
  std::ptrdiff_t functions = 0;
  for (const auto* factor : factors) functions = std::max(functions, basis_size(*factor));
  // The states are close to polynomials times the first, as they are exactly for an oscillator, unless they lie in
  // different wells. An even count keeps the nodes off the centre of an odd profile. It grows by about an eighth,
  // while the rule saves half of the nodes.
  const Profiles profiles(states, axis, fine);
  if (profiles.empty()) return fine;
  // Components are no such multiples of each other. Equal steps converge quickly for any smooth state that dies out.
  constexpr double steps_a_level = 0.125;
  // Each trial adds one part in so many. Equal steps are worth it only with so many times fewer nodes than the fine
  // rule.
  constexpr int growth_parts = 8, least_saving = 4;
  const bool whole_line = isinf(model.axes[axis].lower) && isinf(model.axes[axis].upper);
  for (auto count = static_cast<int>(2 * functions);
       whole_line && states[0].share < 1 && least_saving * count <= std::ssize(fine.nodes);
       count += 1 + count / growth_parts) {
    if (profiles.are_resolved_by(equispaced_rule(lower, upper, count)) &&
        profiles.are_resolved_by(equispaced_rule(lower, upper, count + 1)))
      return equispaced_rule(lower, upper, static_cast<int>(count * (1 + steps_a_level * level)));
  }
  for (auto count = static_cast<int>(functions + functions % 2);
       2 * (count + nodes_a_level * level) <= std::ssize(fine.nodes); count += 2 + count / 16 * 2) {
    for (const auto used : {std::size_t{1}, states.size()}) {
      if (profiles.are_resolved_by(profiles.gauss_rule(used, count)))
        return profiles.gauss_rule(used, count + nodes_a_level * level);
    }
  }
  return fine;
}

}  // namespace ketgrid::detail
