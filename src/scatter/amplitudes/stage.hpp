#pragma once

#include <functional>
#include <map>
#include <span>
#include <vector>

#include "refine/control.hpp"
#include "scatter/path/path.hpp"

namespace ketgrid::detail::waves {

/// One resolution of the waves.
struct Stage {
  int nodes = 0;  ///< Of an element.
  double accuracy = 0;
  bool quad = false;
};

/// One number at one energy and one resolution.
struct Reading {
  double value = 0;
  double imaginary = 0;
  double rounding = 0;  ///< All that more nodes in the same precision do not lower.
  double lasting = 0;   ///< What no stage lowers.
  double scale = 1;     ///< The tolerance allows its share of this.
  bool affords_quad = true;
};

/// Whether quad precision, which is a hundred times dearer, would cross this path in seconds.
bool affords_quad(const Path& path);

/// The readings at each of some increasing energies.
using Readings = std::vector<std::vector<Reading>>;

/// The paths of an equation for real energies, which are laid once for each accuracy. The arguments outlive it.
class BandPaths {
 public:
  BandPaths(const WaveEquation& equation, const Control& control) : equation_(equation), control_(control) {}

  [[nodiscard]] const WaveEquation& equation() const { return equation_; }
  [[nodiscard]] const Control& control() const { return control_; }
  /// The most that one path has had.
  [[nodiscard]] std::size_t unknowns() const { return unknowns_; }

  /// Divides increasing energies into bands, and calls visit(path, first, count) for each.
  void for_each(std::span<const double> energies, const Stage& stage,
                const std::function<void(const Path&, std::size_t, std::size_t)>& visit,
                double phase = PathGoal().phase);

 private:
  [[nodiscard]] std::size_t band_size(std::span<const double> energies, bool quad) const;

  const WaveEquation& equation_;
  const Control& control_;
  std::map<std::array<double, 3>, Path> paths_;  ///< By accuracy, and first and last energy.
  std::size_t unknowns_ = 0;
};

/// Runs task(first, last) on consecutive runs of `count` energies, in parallel. Each has `work` elements to cross.
void for_runs(std::size_t count, std::size_t work, const Control& control,
              const std::function<void(std::size_t, std::size_t)>& task);

}  // namespace ketgrid::detail::waves
