#include "levels/grid/well_seeds.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "operator/mean_field.hpp"

namespace ketgrid::detail::space {
namespace {

/// Of the ground states, and again of the excited ones.
constexpr std::size_t most_seeds = 40;
/// A well that flattens outward has closer levels than its oscillator. This share of the spacing allows for that.
constexpr double softened_spacing = 0.5;

std::vector<const CriticalPoint*> distinct_wells(const Setting& setting, const Grids& grids, const SectorKey& root,
                                                 double energy) {
  std::vector<const CriticalPoint*> wells;
  for (const auto& critical : setting.survey.critical_points) {
    const bool repeated = std::ranges::any_of(wells, [&](const CriticalPoint* known) {
      Point image = critical.position;
      for (int a = 0; a < setting.region.axes(); ++a) {
        const auto ends = grids[a] ? grids[a]->reach() : std::array{0.0, 0.0};
        const double mirrored = ends[0] + ends[1] - image[a];
        if (root.parity[a] != 0 && abs(mirrored - known->position[a]) < abs(image[a] - known->position[a]))
          image[a] = mirrored;
        if (!grids[a]) image[a] = known->position[a];
      }
      return known->holds(setting.region, image, 1);
    });
    if (critical.is_minimum && critical.floor < energy && !repeated && wells.size() < most_seeds)
      wells.push_back(&critical);
  }
  return wells;
}

/// The mirror of the axis passes through the well, so that a sector holds every second state alone.
bool is_on_mirror(const Grids& grids, const SectorKey& root, const CriticalPoint& well, int axis) {
  const auto [lower, upper] = grids[axis]->reach();
  return root.parity[axis] != 0 && abs(well.position[axis] - (lower + upper) / 2) < well.width(axis);
}

/// A·(x − centre) at the nodes, for a well or for its image on their side of the mirrors.
std::vector<double> phases_at_rest(const Setting& setting, const Space& grid, const CriticalPoint& well) {
  AxisArrays phases(grid.axes(), {0.0});
  Point centre = well.position;
  for (int a = 0; a < grid.axes(); ++a) {
    if (!grid.grids()[a]) continue;
    phases[a] = offsets_from(setting, grid, well, a);
    centre[a] = grid.basis(a).nodes[0] - phases[a][0] * well.width(a);
  }
  centre = setting.region.confined(centre);
  for (int a = 0; a < grid.axes(); ++a) {
    const double wavenumber = setting.vector_potential[a](centre) - grid.twist(a);
    for (double& phase : phases[a]) phase *= isfinite(wavenumber) ? wavenumber * well.width(a) : 0;
  }
  return combine_axes(phases, 0, phases.size(), 0, std::plus{});
}

}  // namespace

std::vector<Seed> seeds_in_wells(const Setting& setting, const Grids& grids, const SectorKey& root, double energy,
                                 double count) {
  const auto wells = distinct_wells(setting, grids, root, energy);
  std::vector<Seed> seeds;
  if (wells.size() < 2) return seeds;
  std::multimap<double, Seed> excited;
  // Quanta are added from the last axis that has one on, so that each state comes up once.
  const auto excite = [&](const Seed& seed, double level) {
    for (int a = setting.region.axes() - 1; a >= 0; --a) {
      const CriticalPoint& well = *seed.well;
      if (!grids[a] || !(setting.region.metric(well.position, a) > 0)) continue;
      const int step = is_on_mirror(grids, root, well, a) ? 2 : 1;
      Seed next = seed;
      next.quanta[a] += step;
      const double spacing = 2 * setting.region.kinetic(well.position, a) / square(well.width(a));
      excited.emplace(level + softened_spacing * step * spacing, next);
      if (seed.quanta[a] > 0) break;
    }
  };
  for (const CriticalPoint* well : wells) {
    seeds.push_back({well});
    excite(seeds.back(), well->energy);
  }
  // The oscillators give the order of the levels only roughly, so each excited level wanted gets so many seeds.
  constexpr double seeds_a_level = 2;
  const double most = std::min<double>(most_seeds, seeds_a_level * (count - 1));
  for (std::size_t added = 0; static_cast<double>(added) < most && !excited.empty(); ++added) {
    const auto lowest = excited.extract(excited.begin());
    if (!(lowest.key() < energy)) break;
    seeds.push_back(lowest.mapped());
    excite(lowest.mapped(), lowest.key());
  }
  return seeds;
}

std::vector<Complex> seed_vector(const Setting& setting, const Space& grid, const Seed& seed) {
  auto factors = marginals(setting, grid, *seed.well);
  for (int a = 0; a < grid.axes(); ++a) {
    if (!grid.grids()[a]) continue;
    const auto offsets = offsets_from(setting, grid, *seed.well, a);
    const auto [lower, upper] = grid.grids()[a]->reach();
    for (std::size_t i = 0; i < offsets.size(); ++i) {
      double& value = factors[a][i];
      if (value != 0) value = sqrt(value) * std::pow(offsets[i], seed.quanta[a]);
      // An odd state vanishes on the mirror.
      const double from_mirror = grid.basis(a).nodes[static_cast<Index>(i)] - (lower + upper) / 2;
      if (grid.kind(a).parity < 0) value *= tanh(from_mirror / seed.well->width(a));
    }
  }
  const auto sizes = combine_axes(factors, 0, factors.size(), 1, std::multiplies{});
  std::vector<Complex> state(sizes.begin(), sizes.end());
  if (setting.vector_potential.empty() || setting.parts == 1) return state;
  const auto phases = phases_at_rest(setting, grid, *seed.well);
  for (std::size_t i = 0; i < state.size(); ++i) state[i] *= std::polar(1.0, phases[i]);
  return state;
}

}  // namespace ketgrid::detail::space
