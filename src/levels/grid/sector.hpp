#pragma once

#include <memory>

#include "levels/grid/indicators.hpp"
#include "levels/grid/well_seeds.hpp"

namespace ketgrid::detail::space {

/// Of the eigensolver at the first resolution, in units of the kinetic energy.
inline constexpr double first_accuracy = 1e-5;

/// The levels of one sector on one grid.
struct SectorLevels {
  std::shared_ptr<const SectorSpace> grid{};
  Eigenpairs<double> pairs{};
  std::vector<Indicators> indicators{};
  std::vector<std::optional<int>> degrees{};  ///< The l of each state that has one; empty unless l may be good.
};

/// What one round of solving asks of a sector, in the sector's own energies.
struct SectorGoal {
  double cut = infinity;  ///< Levels above this only show that none is missing below it.
  double accuracy = 0;    ///< Of the eigensolver, for the levels below the cut.
  double energy_range = 0;
  double field_strength = 0;  ///< As in a `LevelRequest`.
};

/// Follows the lowest levels of one symmetry class from grid to grid.
class Sector {
 public:
  Sector(const Setting& setting, const SectorKey& key) : setting_(setting), key_(key) {}

  /// Solves for `count` levels or more on new grids. It starts from the earlier states, from the `seeds`,
  /// and from random vectors for the rest.
  void solve(const Grids& grids, Index count, const std::vector<Seed>& seeds, const SectorGoal& goal);
  /// Solves for more levels on the same grid.
  void grow(Index count, const SectorGoal& goal);
  /// Keeps `count` levels, measures their errors and frees the rest.
  void conclude(Index count);

  [[nodiscard]] const std::vector<double>& values() const { return levels_->pairs.values; }
  /// No level of this sector lies lower, nor of one that it bounds.
  [[nodiscard]] double floor() const { return setting_.loss ? floor_ : values().front(); }
  [[nodiscard]] std::shared_ptr<const SectorLevels> levels() const { return levels_; }
  [[nodiscard]] bool concluded() const { return !solver_; }
  /// Floating-point operations so far, roughly.
  [[nodiscard]] double work() const { return work_; }

 private:
  [[nodiscard]] std::vector<double> carried_states(const SectorSpace& grid, Index count) const;
  void add_seed(const SectorSpace& grid, const Seed& seed, std::vector<double>& start) const;
  void damp_in_walls(const SectorSpace& grid, double energy_range, std::vector<double>& start) const;
  void charge_poles(std::size_t level);

  const Setting& setting_;
  SectorKey key_;
  std::shared_ptr<SectorLevels> levels_;
  std::unique_ptr<SectorSolver> solver_;
  double coarsest_accuracy_ = infinity;
  double floor_ = 0;
  double work_ = 0;
};

}  // namespace ketgrid::detail::space
