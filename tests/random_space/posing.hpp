#pragma once

#include "ketgrid/problem.hpp"
#include "random_space/sample.hpp"

namespace ketgrid::random_space {

/// A sample as a user might state it. Its levels are unit·(level of the sample + zero).
struct Posed {
  Problem problem{};
  double unit = 1;
  double zero = 0;
  std::string text{};  ///< As a problem file.
};

/// Mirrored, shifted, turned, rescaled, with its axes swapped, in other coordinates or as code, each by chance.
Posed pose(const Sample& sample, Dice& dice);

/// As a Hamiltonian with the same levels: in another gauge, or in coordinates that are sheared, bent or stretched,
/// which give it first, mixed and varying second derivatives. Unset for a sample that none of these suits.
std::optional<Posed> pose_with_operators(const Sample& sample, Dice& dice);

}  // namespace ketgrid::random_space
