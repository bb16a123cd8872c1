#include "operator/mean_field.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "linalg/tall_block.hpp"

namespace ketgrid::detail::space {
namespace {

/// Of r²V at the two innermost radii, for V to count as g/r² there.
constexpr double inverse_square_agreement = 0.2;
/// Of the peak density. Rarer places do not count toward the lowest value of a slice.
constexpr double least_likely_share = 1e-4;

/// Where a slice is clipped: well above the levels wanted, and above the bottom of a pole.
double clip_height(const Setting& setting, double lowest, double energy_range) {
  constexpr double deepest = 2, ranges_above = 4;
  return std::max(lowest, -deepest * setting.kinetic_scale) + ranges_above * energy_range;
}

void normalise_weights(std::vector<double>& weights) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight = total > 0 ? weight / total : 1 / static_cast<double>(weights.size());
}

}  // namespace

AxisArrays marginals(const Space& grid, int parts, std::span<const double> vectors) {
  std::vector<double> density(grid.size());
  for (std::size_t first = 0; first < vectors.size(); first += parts * density.size()) {
    for (int part = 0; part < parts; ++part) {
      for (std::size_t i = 0; i < density.size(); ++i) density[i] += square(vectors[first + parts * i + part]);
    }
  }
  AxisArrays weights;
  for (int a = 0; a < grid.axes(); ++a) {
    auto& sums = weights.emplace_back(grid.shape()[a]);
    for_each_entry(grid.layout(a), grid.shape()[a],
                   [&](Index index, Index, Index i, Index) { sums[i] += density[index]; });
    normalise_weights(sums);
  }
  return weights;
}

std::vector<double> offsets_from(const Setting& setting, const Space& grid, const CriticalPoint& critical, int axis) {
  const auto [lower, upper] = grid.grids()[axis]->reach();
  const double place = critical.position[axis];
  const double centre = grid.kind(axis).parity != 0 ? std::max(lower + upper - place, place) : place;
  std::vector<double> offsets;
  for (const double node : grid.basis(axis).nodes) {
    const double offset = node - centre;
    const bool periodic = setting.region.periodic(axis);
    offsets.push_back((periodic ? std::remainder(offset, setting.region.length(axis)) : offset) / critical.width(axis));
  }
  return offsets;
}

AxisArrays marginals(const Setting& setting, const Space& grid, const CriticalPoint& critical) {
  AxisArrays weights;
  for (int a = 0; a < grid.axes(); ++a) {
    const auto& basis = grid.basis(a);
    auto& density = weights.emplace_back(basis.nodes.size(), 1.0);
    if (!grid.grids()[a]) continue;
    const auto offsets = offsets_from(setting, grid, critical, a);
    for (Index i = 0; i < basis.nodes.size(); ++i) density[i] = square(basis.roots[i]) * exp(-square(offsets[i]));
    normalise_weights(density);
  }
  return weights;
}

std::vector<double> inverse_square_term(const Setting& setting, const Space& grid,
                                        const std::vector<double>& potential) {
  if (!setting.region.radial(0) || setting.region.end(0, 0) != 0 || !grid.grids()[1]) return {};
  const auto& radii = grid.basis(0).nodes;
  const Index angles = grid.shape()[1];
  const Index middle = grid.layout(1).after / 2 * angles;
  std::vector<double> term(angles);
  Index steady = 0;
  for (Index j = 0; j < angles; ++j) {
    const auto strength = [&](Index i) { return potential[(middle + j) * radii.size() + i] * square(radii[i]); };
    term[j] = strength(0);
    steady += abs(strength(1) - term[j]) < inverse_square_agreement * abs(term[j]) ? 1 : 0;
  }
  if (2 * steady < angles) term.clear();
  return term;
}

AxisArrays mean_field(const Setting& setting, const Space& grid, const std::vector<double>& potential,
                      AxisArrays weights, double energy_range) {
  const Region& region = setting.region;
  for (int a = 0; a < grid.axes(); ++a) {
    const auto [left_open, right_open] = setting.far.open[a];
    if (!left_open && !right_open) continue;
    std::ranges::fill(weights[a], 0);
    (right_open ? weights[a].back() : weights[a].front()) = 1;
  }
  AxisArrays terms(grid.axes());
  for_each_vector(grid.axes(), grid.size(), [&](Index axis) {
    const auto a = static_cast<int>(axis);
    const Index nodes = grid.shape()[a];
    auto& term = terms[a] = std::vector<double>(nodes);
    if (a == region.azimuth() || (a == region.colatitude() && region.radial(0))) return;
    const auto before = combine_axes(weights, 0, a, 1, std::multiplies{});
    const auto after = combine_axes(weights, a + 1, grid.axes(), 1, std::multiplies{});
    // A product of marginals reaches into walls that no state enters, so each slice is clipped above its lowest value.
    const double likely = least_likely_share * std::ranges::max(before) * std::ranges::max(after);
    std::vector<double> ceilings(nodes, infinity);
    for_each_entry(grid.layout(a), nodes, [&](Index index, Index b, Index i, Index c) {
      if (before[b] * after[c] >= likely) ceilings[i] = std::min(ceilings[i], potential[index]);
    });
    for (double& ceiling : ceilings) ceiling = clip_height(setting, ceiling, energy_range);
    for_each_entry(grid.layout(a), nodes, [&](Index index, Index b, Index i, Index c) {
      term[i] += before[b] * after[c] * std::min(potential[index], ceilings[i]);
    });
    if (a == 0) return;
    const bool open = setting.far.open[a][0] || setting.far.open[a][1];
    const double ceiling = open ? infinity : clip_height(setting, std::ranges::min(term), energy_range);
    double mean = 0;
    for (Index i = 0; i < nodes; ++i) mean += weights[a][i] * std::min(term[i], ceiling);
    for (double& value : term) value -= mean;
  });
  return terms;
}

}  // namespace ketgrid::detail::space
