#include "levels/grid/sector.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "levels/grid/harmonic_degree.hpp"
#include "levels/grid/weak_pole.hpp"
#include "linalg/tall_block.hpp"

namespace ketgrid::detail::space {

namespace {

/// A level above the cut is solved to this share of its height above it, which keeps it on its side.
constexpr double height_share = 1e-2;
/// A guess is damped where V exceeds so many times the kinetic energy that the grid can hold.
constexpr double wall_ratio = 10;
/// In widths of the lowest well. Random vectors over a box of this size have a fair share in it.
constexpr double largest_small_box = 30;

/// A state of a vast box hardly feels a well, and would pass for converged before the eigensolver turns toward the
/// level in it. Its share in a well of width w is w/L along each axis, or the cube of that if it is odd.
double accuracy_to_find_a_well(const Setting& setting, const Space& grid) {
  double share = 1;
  for (int a = 0; a < grid.axes(); ++a) {
    if (!grid.grids()[a] || !setting.lets_out(a)) continue;
    const auto [lower, upper] = grid.grids()[a]->reach();
    const double ratio = std::min(1.0, largest_small_box * setting.survey.main_well().width(a) / (upper - lower));
    share *= grid.kind(a).parity < 0 ? pow(ratio, 3) : ratio;
  }
  return share < 1 ? first_accuracy * share * setting.kinetic_scale : infinity;
}

}  // namespace

std::vector<double> Sector::carried_states(const SectorSpace& grid, Index count) const {
  if (!levels_) return {};
  const SectorSpace& old = *levels_->grid;
  const int parts = setting_.parts;
  count = std::min(count, std::ssize(levels_->pairs.vectors) / (old.size() * parts));
  const auto all = std::span(levels_->pairs.vectors).first(count * old.size() * parts);
  std::vector<double> result;
  for (int c = 0; c < grid.components(); ++c) {
    const auto own = grid.components() > 1 ? old.component_of(all, c, parts) : std::vector<double>();
    std::span<const double> states = grid.components() > 1 ? std::span(own) : all;
    Vector<double> carried;
    auto shape = old[c].shape();
    for (int a = 0; a < grid[c].axes(); ++a) {
      if (grid.grids()[a] == old.grids()[a]) continue;
      carried = old[c].evaluate_along(a, grid[c].basis(a).nodes, grid[c].basis(a).roots, shape, parts, states);
      states = entries(carried);
    }
    result.resize(count * grid.size() * parts);
    const Index length = grid[c].size() * parts;
    for (Index k = 0; k < count; ++k)
      std::copy_n(&states[k * length], length, &result[(k * grid.size() + grid.start(c)) * parts]);
  }
  return result;
}

/// One vector for each component.
void Sector::add_seed(const SectorSpace& grid, const Seed& seed, std::vector<double>& start) const {
  const int parts = setting_.parts;
  for (int c = 0; c < grid.components(); ++c) {
    auto place = start.size() + grid.start(c) * parts;
    start.resize(start.size() + grid.size() * parts);
    for (const Complex value : seed_vector(setting_, grid[c], seed)) {
      start[place++] = value.real();
      if (parts == 2) start[place++] = value.imag();
    }
  }
}

/// A little of each guess lies inside walls, where it has no business.
void Sector::damp_in_walls(const SectorSpace& grid, double energy_range, std::vector<double>& start) const {
  const int parts = setting_.parts;
  for (int c = 0; c < grid.components(); ++c) {
    const auto& potential = solver_->potential(c);
    const auto& kinetic = solver_->kinetic_diagonal(c);
    const double rise = grid.components() > 1 ? std::max(std::ranges::min(potential), 0.0) : 0;
    for (Index i = 0; i < grid[c].size(); ++i) {
      const double highest = wall_ratio * (kinetic[i] + energy_range + rise);
      if (potential[i] <= highest) continue;
      for (Index k = (grid.start(c) + i) * parts; k < std::ssize(start); k += parts * grid.size()) {
        for (int part = 0; part < parts; ++part) start[k + part] *= highest / potential[i];
      }
    }
  }
}

void Sector::solve(const Grids& grids, Index count, const std::vector<Seed>& seeds, const SectorGoal& goal) {
  auto grid = std::make_shared<const SectorSpace>(setting_, grids, key_);
  solver_ = SectorSolver::create(setting_, *grid);
  coarsest_accuracy_ = infinity;
  for (int c = 0; c < grid->components() && !levels_; ++c)
    coarsest_accuracy_ = std::min(coarsest_accuracy_, accuracy_to_find_a_well(setting_, (*grid)[c]));
  auto start = solver_->needs_start(count) ? carried_states(*grid, count) : std::vector<double>();
  for (const auto& seed : seeds) add_seed(*grid, seed, start);
  damp_in_walls(*grid, goal.energy_range, start);
  count += std::ssize(seeds) * grid->components();
  levels_ =
      std::make_shared<SectorLevels>(SectorLevels{.grid = std::move(grid), .pairs = {.vectors = std::move(start)}});
  grow(count, goal);
}

void Sector::charge_poles(std::size_t level) {
  const SectorSpace& grid = *levels_->grid;
  const int parts = setting_.parts;
  for (int c = 0; c < grid.components() && isfinite(setting_.pole_exponent); ++c) {
    const double* state = &levels_->pairs.vectors[(level * grid.size() + grid.start(c)) * parts];
    double kinetic = 0;
    for (Index i = 0; i < grid[c].size() * parts; ++i)
      kinetic += (levels_->pairs.values[level] - solver_->potential(c)[i / parts]) * square(state[i]);
    charge_weak_pole(setting_, grid[c], kinetic, levels_->indicators[level]);
  }
}

void Sector::grow(Index count, const SectorGoal& goal) {
  const auto accuracy = [&](double value) {
    return std::min(std::max(goal.accuracy, height_share * (value - goal.cut)), coarsest_accuracy_);
  };
  auto& pairs = levels_->pairs;
  pairs = solver_->lowest({std::move(pairs.vectors), count, goal.energy_range, accuracy, goal.field_strength});
  floor_ = solver_->floor();
}

void Sector::conclude(Index count) {
  auto& pairs = levels_->pairs;
  count = std::min(count, std::ssize(pairs.values));
  pairs.values.resize(count);
  pairs.residuals.resize(count);
  pairs.imaginary.resize(setting_.loss ? count : 0);
  pairs.conditions.resize(pairs.imaginary.size());
  pairs.vectors.resize(count * levels_->grid->size() * setting_.parts);
  levels_->indicators = measure_indicators(setting_, *levels_->grid, *solver_, pairs);
  const Index length = levels_->grid->size() * setting_.parts;
  for_each_vector(count, length, [&](Index k) {
    const auto [value, rounding] = solver_->energy(std::span(pairs.vectors).subspan(k * length, length));
    pairs.values[k] = value.real();
    if (setting_.loss) pairs.imaginary[k] = value.imag();
    levels_->indicators[k].rounding = rounding * (setting_.loss ? pairs.conditions[k] : 1);
    charge_poles(k);
  });
  if (setting_.may_have_l) levels_->degrees = harmonic_degrees((*levels_->grid)[0], pairs, setting_.parts);
  work_ += solver_->work();
  solver_.reset();
}

}  // namespace ketgrid::detail::space
