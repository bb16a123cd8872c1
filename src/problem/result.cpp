#include "ketgrid/result.hpp"

#include <algorithm>

#include "ketgrid/errors.hpp"

namespace ketgrid {

std::vector<double> Result::energies() const {
  std::vector<double> energies;
  energies.reserve(states.size());
  for (const auto& state : states) energies.push_back(state.energy);
  return energies;
}

const Series& Scattering::operator[](std::string_view name) const {
  const auto found = std::ranges::find(series, name, &Series::name);
  if (found != series.end()) return *found;
  std::string names;
  for (const auto& other : series) names += (names.empty() ? "" : ", ") + other.name;
  throw InputError("the result has no series " + std::string(name) + "; it has " + (names.empty() ? "none" : names));
}

}  // namespace ketgrid
