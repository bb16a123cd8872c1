#pragma once

#include <array>
#include <vector>

#include "operator/space.hpp"
#include "survey/setting.hpp"

// No iteration crosses a high barrier. So where there are several wells, each level of each needs a start of its own.

namespace ketgrid::detail::space {

/// A state of the oscillator that fits a well.
struct Seed {
  const CriticalPoint* well = nullptr;
  std::array<int, most_axes> quanta{};
};

/// For the levels that may lie below `energy`, of which `count` are wanted. None if there is a single well. `root` has
/// a parity for each axis with a mirror.
std::vector<Seed> seeds_in_wells(const Setting& setting, const Grids& grids, const SectorKey& root, double energy,
                                 double count);

std::vector<Complex> seed_vector(const Setting& setting, const Space& grid, const Seed& seed);

}  // namespace ketgrid::detail::space
