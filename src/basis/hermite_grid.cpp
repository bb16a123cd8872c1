#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "basis/global_grid.hpp"
#include "core/memo.hpp"
#include "derivative/lagrange.hpp"
#include "ketgrid/nodes.hpp"

namespace ketgrid::detail::space {
namespace {

/// The orthonormal Hermite functions 0 … count − 1, a row for each point.
Matrix<double> hermite_functions(const Vector<double>& points, Index count) {
  Matrix<double> values(points.size(), count);
  for (Index i = 0; i < points.size(); ++i) {
    values(i, 0) = std::exp(-points[i] * points[i] / 2) / std::sqrt(std::sqrt(std::numbers::pi));
  }
  for (Index k = 1; k < count; ++k) {
    const double up = std::sqrt(2.0 / k);
    const double down = std::sqrt((k - 1.0) / k);
    for (Index i = 0; i < points.size(); ++i) {
      values(i, k) = up * points[i] * values(i, k - 1) - (k > 1 ? down * values(i, k - 2) : 0);
    }
  }
  return values;
}

struct HermiteRule {
  Vector<double> nodes;
  Vector<double> roots;
  Matrix<double> modes;  ///< Node × mode, orthogonal.
};

HermiteRule hermite_rule(Index n) {
  HermiteRule rule{hermite(n).nodes, Vector<double>(n), {}};
  rule.modes = hermite_functions(rule.nodes, n);
  for (Index j = 0; j < n; ++j) {
    rule.roots[j] = 1 / rule.modes.row(j).norm();
    rule.modes.row(j) *= rule.roots[j];
  }
  return rule;
}

/// At unit scale. The probes are the modes, the density in x, and the density in |p|, for which the even and the odd
/// part of ψ share each pair of mirrored nodes.
AxisBasis hermite_reference(Index n) {
  const auto rule = hermite_rule(n);
  const Matrix<double> to_modes = rule.modes.transpose();
  Matrix<double> momentum_squared = Matrix<double>::Zero(n, n);
  Matrix<double> to_momentum(n, n);
  AxisBasis basis{.nodes = rule.nodes, .roots = rule.roots, .probes = Matrix<double>::Zero(3 * n, n)};
  for (Index k = 0; k < n; ++k) {
    momentum_squared(k, k) = k + 0.5;
    if (k >= 2) momentum_squared(k, k - 2) = momentum_squared(k - 2, k) = -std::sqrt(k * (k - 1.0)) / 2;
    for (Index j = 0; j < n; ++j) {
      basis.probes(k, j) = std::sqrt(2.0 * k + 1) * to_modes(k, j);
      to_momentum(j, k) = k % 4 < 2 ? rule.modes(j, k) : -rule.modes(j, k);
    }
    basis.probes(n + k, k) = 1;
  }
  basis.probes.bottomRows(n) = matrix_product(to_momentum, to_modes);
  basis.stiffness = matrix_product(rule.modes, matrix_product(momentum_squared, to_modes));
  // About a quarter more nodes, and a count of the other parity.
  const auto check = hermite_rule(n + 1 + n / 8 * 2);
  basis.check_points = check.nodes;
  basis.check_roots = check.roots;
  basis.check_values = matrix_product<double>(check.modes.leftCols(n), to_modes);
  return basis;
}

/// Where a density on the nodes, read inward from one end, first rises to `level`.
double density_edge(const Vector<double>& nodes, std::span<const double> density, int end, double level) {
  const Index n = nodes.size();
  const auto index = [&](Index k) { return end == 0 ? k : n - 1 - k; };
  Index k = 1;
  while (k < n - 1 && density[index(k)] < level) ++k;
  constexpr double tiny = 1e-300;  // Keeps the logarithm finite.
  const double outer = std::log(density[index(k - 1)] + tiny);
  const double inner = std::log(density[index(k)] + tiny);
  const double share = inner > outer ? std::clamp((std::log(level) - outer) / (inner - outer), 0.0, 1.0) : 0;
  return std::lerp(nodes[index(k - 1)], nodes[index(k)], share);
}

std::array<double, 2> mean_and_deviation(const Vector<double>& nodes, std::span<const double> density) {
  std::array<double, 3> moments{};
  for (Index j = 0; j < nodes.size(); ++j) {
    for (int k = 0; k < 3; ++k) moments[k] += density[j] * std::pow(nodes[j], k);
  }
  const double mean = moments[1] / moments[0];
  return {mean, std::sqrt(moments[2] / moments[0] - mean * mean)};
}

/// With more, the lowest function underflows on the outermost nodes of the finer quadrature.
constexpr Index most_hermite_nodes = 500;
/// A density has edges if it falls to this share of its peak on the outermost nodes.
constexpr double resolved_rim = 1e-2;
/// One refinement changes the scale by a factor between these, about √2 either way.
constexpr double least_stretch = 0.7, most_stretch = 1.4;

class HermiteGrid final : public GlobalGrid {
 public:
  HermiteGrid(const AxisDomain& domain, Index nodes, double centre, double scale, Growth growth)
      : GlobalGrid(domain, nodes, growth), centre_(centre), scale_(scale) {}

  [[nodiscard]] std::string_view name() const override { return "Hermite"; }

  [[nodiscard]] std::array<double, 2> reach() const override {
    return {centre_ - scale_ * turning_point(), centre_ + scale_ * turning_point()};
  }

  [[nodiscard]] std::variant<Elements, Waves> family() const override {
    // At unit scale, beyond the turning point: the tail in x, which falls to about rounding, and a margin in p.
    constexpr double tail_length = 7, momentum_margin = 2;
    const double half = scale_ * (turning_point() + tail_length);
    return resolving_elements(std::max(centre_ - half, domain_.lower), std::min(centre_ + half, domain_.upper),
                              (turning_point() + momentum_margin) / scale_);
  }

  /// The basis fills an ellipse in phase space. Its axes are set by where the densities in x and p fall to one level.
  [[nodiscard]] Pointer refined(const AxisEvidence& evidence) const override {
    if (evidence.cells[0] < evidence.negligible) return shared_from_this();
    const Index nodes = next_size(evidence);
    if (nodes > growth_.most_nodes) return nullptr;
    constexpr Index fewest_telling_nodes = 4;  // Fewer do not show the shape of a density.
    if (evidence.cells[0] < 1 || size_ < fewest_telling_nodes) return resized(nodes);
    const auto in_x = std::span(evidence.probes).subspan(size_, size_);
    std::vector<double> in_p(size_);
    for (Index j = 0; j < size_; ++j) {
      in_p[j] = (evidence.probes[2 * size_ + j] + evidence.probes[3 * size_ - 1 - j]) / 2;
    }
    const double rim = std::max({in_x.front(), in_x.back(), in_p.back()});
    const auto& unit = reference().nodes;
    if (rim > resolved_rim * std::min(std::ranges::max(in_x), std::ranges::max(in_p))) {
      // The densities do not fall far enough to have edges, so their second moments must do.
      const auto [middle, spread] = mean_and_deviation(unit, in_x);
      const double stretch = std::sqrt(spread / mean_and_deviation(unit, in_p)[1]);
      if (!(stretch > 0)) return resized(nodes);
      return hermite_grid(domain_, nodes, centre_ + scale_ * middle,
                          scale_ * std::clamp(stretch, least_stretch, most_stretch), growth_);
    }
    constexpr double edge_ratio = 3;  // Of the density at the edges to that on the outermost nodes.
    const double level = std::min(edge_ratio * rim, std::sqrt(rim * std::ranges::max(in_x)));
    const double left = density_edge(unit, in_x, 0, level);
    const double right = density_edge(unit, in_x, 1, level);
    const double momentum = density_edge(unit, in_p, 1, level);
    if (!(right > left && momentum > 0)) return resized(nodes);
    const double stretch = std::clamp(std::sqrt((right - left) / (2 * momentum)), least_stretch, most_stretch);
    return hermite_grid(domain_, nodes, centre_ + scale_ * (left + right) / 2, scale_ * stretch, growth_);
  }

  [[nodiscard]] Pointer covering(const Anchor& anchor, double fineness) const override {
    if (anchor.roughness != Roughness::smooth) return nullptr;
    // The ellipse must reach this many widths to either side of the anchor, and as many inverse widths in p.
    constexpr double covered_widths = 1.9;
    const double wanted_momentum = covered_widths / (fineness * std::ranges::min(anchor.widths));
    const double left = anchor.position - covered_widths * anchor.widths[0];
    const double right = anchor.position + covered_widths * anchor.widths[1];
    const double offset = std::abs(anchor.position - centre_) / scale_;
    const double local_momentum = std::sqrt(std::max(0.0, 2.0 * size_ - offset * offset)) / scale_;
    auto [lower, upper] = reach();
    if (lower <= left && right <= upper && local_momentum >= wanted_momentum) return shared_from_this();

    lower = std::min(lower, left);
    upper = std::max(upper, right);
    const double centre = domain_.mirror.value_or((lower + upper) / 2);
    const double distance = std::abs(anchor.position - centre);
    // Factors on the axes: so that the new ellipse passes the test above, and has room in p at the anchor.
    constexpr double margin = 1.02, anchor_margin = 1.2;
    const double half = std::max({margin * (upper - centre), margin * (centre - lower), anchor_margin * distance});
    const double momentum = std::max(turning_point() / scale_,
                                     margin * wanted_momentum / std::sqrt(1 - distance * distance / (half * half)));
    const double nodes = std::ceil(half * momentum / 2);
    // Converging takes this many times the nodes that merely find a level. A modest growth is allowed all the same.
    constexpr double converging_ratio = 2.5, modest_growth = 1.5;
    const bool too_many = nodes > std::max<double>(growth_.most_nodes / converging_ratio, modest_growth * size_) ||
                          nodes > most_hermite_nodes;
    const bool beyond_walls = centre - half < domain_.lower || centre + half > domain_.upper;
    if (too_many || beyond_walls) return nullptr;
    // Many wells fill the range evenly, and elements would need more nodes for them. So the limit rises with the nodes.
    constexpr double headroom = 2;
    const Growth growth{growth_.least_step, std::max(growth_.most_nodes, std::min(static_cast<Index>(headroom * nodes),
                                                                                  most_hermite_nodes))};
    return hermite_grid(domain_, static_cast<Index>(nodes), centre, std::sqrt(half / momentum), growth);
  }

  [[nodiscard]] Pointer resized(Index nodes) const override {
    return hermite_grid(domain_, nodes, centre_, scale_, growth_);
  }

 private:
  /// Just inside a wall, at which V may be infinite.
  [[nodiscard]] double reach_limit(int side) const {
    constexpr double inside_share = 0.999;  // Of the way from the centre.
    return centre_ + inside_share * ((side == 0 ? domain_.lower : domain_.upper) - centre_);
  }
  [[nodiscard]] double turning_point() const { return std::sqrt(2.0 * size_); }
  [[nodiscard]] const AxisBasis& reference() const {
    return memoised(size_, [](Index n) { return hermite_reference(n); });
  }

  /// At unit scale.
  [[nodiscard]] AxisBasis whole_basis(bool /*odd_m*/) const override { return reference(); }

  [[nodiscard]] AxisBasis make_basis(AxisClass kind) const override {
    AxisBasis basis =
        memoised(std::pair(size_, kind), [this](const auto& key) { return GlobalGrid::make_basis(key.second); });
    basis.samples = basis.nodes = centre_ + scale_ * basis.nodes.array();
    basis.check_points = centre_ + scale_ * basis.check_points.array();
    for (double& x : basis.check_points) x = std::clamp(x, reach_limit(0), reach_limit(1));
    basis.roots *= std::sqrt(scale_);
    basis.check_roots *= std::sqrt(scale_);
    basis.stiffness /= scale_ * scale_;
    basis.probes /= scale_;
    return basis;
  }

  [[nodiscard]] const Matrix<double>& to_modes() const {
    return memoised(size_, [](Index n) -> Matrix<double> { return hermite_rule(n).modes.transpose(); });
  }

  [[nodiscard]] Matrix<double> whole_values(bool /*odd_m*/, const Vector<double>& points) const override {
    return matrix_product(hermite_functions((points.array() - centre_) / scale_, size_), to_modes()) /
           std::sqrt(scale_);
  }

  /// φ_k′ = √(2k)·φ_{k−1} − x·φ_k.
  [[nodiscard]] Matrix<double> whole_slopes(bool /*odd_m*/, const Vector<double>& points) const override {
    const Vector<double> x = (points.array() - centre_) / scale_;
    const Matrix<double> values = hermite_functions(x, size_);
    Matrix<double> slopes = -(x.asDiagonal() * values);
    for (Index k = 1; k < size_; ++k) slopes.col(k) += std::sqrt(2.0 * k) * values.col(k - 1);
    return matrix_product(slopes, to_modes()) / (scale_ * std::sqrt(scale_));
  }

  double centre_;
  double scale_;
};

}  // namespace

AxisGrid::Pointer hermite_grid(const AxisDomain& domain, Index nodes, double centre, double scale, Growth growth) {
  centre = domain.mirror.value_or(centre);
  // All nodes stay between the walls. States that need less than this share of the scale call for elements.
  constexpr double least_scale_share = 0.8;
  const double fitting = std::min(centre - domain.lower, domain.upper - centre) / std::sqrt(2.0 * nodes);
  if (fitting < least_scale_share * scale) return nullptr;
  return std::make_shared<HermiteGrid>(domain, nodes, centre, std::min(scale, fitting), growth);
}

}  // namespace ketgrid::detail::space
