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

std::vector<double> Sector::carried_states(const Space& grid, Index count) const {
  if (!levels_) return {};
  const Space& old = *levels_->grid;
  std::span<const double> states = levels_->pairs.vectors;
  states = states.first(std::min<std::size_t>(states.size(), count * old.size() * setting_.parts));
  Vector<double> carried;
  auto shape = old.shape();
  for (int a = 0; a < grid.axes(); ++a) {
    if (grid.grids()[a] == old.grids()[a]) continue;
    carried = old.evaluate_along(a, grid.basis(a).nodes, grid.basis(a).roots, shape, setting_.parts, states);
    states = entries(carried);
  }
  return {states.begin(), states.end()};
}

void Sector::solve(const Grids& grids, Index count, const std::vector<Seed>& seeds, const SectorGoal& goal) {
  std::vector<AxisClass> kinds;
  for (int a = 0; a < setting_.region.axes(); ++a) kinds.push_back({key_.parity[a], key_.m % 2 != 0});
  Point twists = setting_.twists;
  if (setting_.axial) twists[setting_.region.azimuth()] = setting_.wavenumber(key_.m);
  auto grid = std::make_shared<const Space>(setting_.model, grids, std::move(kinds), twists);
  solver_ = SectorSolver::create(setting_, *grid);
  coarsest_accuracy_ = levels_ ? infinity : accuracy_to_find_a_well(setting_, *grid);
  const int parts = setting_.parts;
  auto start = solver_->needs_start(count) ? carried_states(*grid, count) : std::vector<double>();
  for (const auto& seed : seeds) {
    for (const Complex value : seed_vector(setting_, *grid, seed)) {
      start.push_back(value.real());
      if (parts == 2) start.push_back(value.imag());
    }
  }
  // A little of each guess lies inside walls, where it has no business.
  const auto& potential = solver_->potential();
  const auto& kinetic = solver_->kinetic_diagonal();
  for (Index i = 0; i < grid->size(); ++i) {
    const double highest = wall_ratio * (kinetic[i] + goal.energy_range);
    if (potential[i] <= highest) continue;
    for (Index k = i * parts; k < std::ssize(start); k += parts * grid->size()) {
      for (int part = 0; part < parts; ++part) start[k + part] *= highest / potential[i];
    }
  }
  levels_ =
      std::make_shared<SectorLevels>(SectorLevels{.grid = std::move(grid), .pairs = {.vectors = std::move(start)}});
  grow(count + std::ssize(seeds), goal);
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
    double kinetic = value.real();
    for (Index i = 0; i < length && isfinite(setting_.pole_exponent); ++i)
      kinetic -= solver_->potential()[i / setting_.parts] * square(pairs.vectors[k * length + i]);
    charge_weak_pole(setting_, *levels_->grid, kinetic, levels_->indicators[k]);
  });
  if (setting_.may_have_l) levels_->degrees = harmonic_degrees(*levels_->grid, pairs, setting_.parts);
  work_ += solver_->work();
  solver_.reset();
}

}  // namespace ketgrid::detail::space
