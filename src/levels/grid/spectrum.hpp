#pragma once

#include <map>

#include "levels/grid/sector.hpp"

namespace ketgrid::detail::space {

/// How many levels the first grid and block are sized for, if all are wanted.
inline constexpr double first_guess_of_count = 6;

/// A level of one sector. With a good m, one solve serves both signs.
struct MergedLevel {
  double value = 0;
  SectorKey key{};  ///< With the level's own m.
  std::shared_ptr<const SectorLevels> sector{};
  std::size_t index = 0;
  int wavenumber_sign = 1;  ///< −1 if the sector was solved for −m.

  [[nodiscard]] const Indicators& indicators() const { return sector->indicators[index]; }
  [[nodiscard]] std::optional<double> imaginary() const {
    return sector->pairs.imaginary.empty() ? std::nullopt : std::optional(sector->pairs.imaginary[index]);
  }
  [[nodiscard]] double iteration_error() const { return sector->pairs.residuals[index]; }
};

/// How much of the last resolution a new one trusts.
enum class Start {
  warm,      ///< Its states are only carried over.
  searched,  ///< Each block also gets a random vector, to catch a level that the coarser grid put too high.
  widened,   ///< No sector is skipped either.
  afresh,    ///< Every well is seeded too.
};

/// The lowest levels of all sectors together. A sector is opened only when those that bound it from below have a
/// level that is wanted, and each open sector is solved up to a level that is not.
class Spectrum {
 public:
  /// `mirrored` marks the axes that have a parity. `count` levels are wanted, as far as they lie below `ceiling`.
  Spectrum(const Setting& setting, const std::array<int, most_axes>& mirrored, double count, double ceiling);

  void solve(const Grids& grids, double accuracy, Start start);

  /// In order: those up to the cut, and in each sector the next as far as one that is clear of it.
  [[nodiscard]] std::vector<MergedLevel> levels() const;
  /// The highest level wanted, or the ceiling if there are too few.
  [[nodiscard]] double cut() const { return cut_; }
  /// Some well that can hold a level below the cut was not seeded when the first sector was opened.
  [[nodiscard]] bool has_unseeded_well() const;
  [[nodiscard]] std::size_t unknowns() const;
  [[nodiscard]] double work() const;

 private:
  using Task = std::pair<SectorKey, Index>;

  [[nodiscard]] std::vector<int> copies(const SectorKey& key) const;
  [[nodiscard]] double shift(int m) const;
  [[nodiscard]] double own_cut(const SectorKey& key) const;
  [[nodiscard]] Index wanted_in(const SectorKey& key) const;
  [[nodiscard]] bool may_fall_beyond(const SectorKey& key, int step) const;
  [[nodiscard]] bool reaches_cut(const SectorKey& key) const;
  [[nodiscard]] bool is_needed(const SectorKey& key) const;
  [[nodiscard]] std::vector<Task> sectors_to_open() const;
  [[nodiscard]] double local_range() const;
  [[nodiscard]] double clearance() const;
  [[nodiscard]] std::vector<Task> sectors_to_grow() const;
  [[nodiscard]] std::vector<Seed> seeds(double cut) const;
  void for_each_task(const std::vector<Task>& tasks, const std::function<void(const Task&, Sector&)>& act);
  void run(const std::vector<Task>& tasks, bool seed_wells);
  void update_cut();

  const Setting& setting_;
  SectorKey root_;
  double count_;
  double ceiling_;
  double cut_ = infinity;
  double lowest_ = infinity;
  double accuracy_ = 0;
  Grids grids_;
  std::map<SectorKey, Sector> sectors_;
};

}  // namespace ketgrid::detail::space
