#include "ketgrid/result.hpp"

namespace ketgrid {

std::vector<double> Result::energies() const {
  std::vector<double> energies;
  energies.reserve(states.size());
  for (const auto& state : states) energies.push_back(state.energy);
  return energies;
}

}  // namespace ketgrid
