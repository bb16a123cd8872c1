#include "operator/sector_space.hpp"

#include <numeric>

namespace ketgrid::detail::space {

SectorSpace::SectorSpace(const Setting& setting, const Grids& grids, const SectorKey& key) {
  const bool single = setting.components.empty();
  for (int c = 0; c < setting.component_count(); ++c) {
    const int m = key.m + (single ? 0 : setting.components[c].winding);
    std::vector<AxisClass> kinds;
    for (int a = 0; a < setting.region.axes(); ++a)
      kinds.push_back({key.parity[a] * (single ? 1 : setting.components[c].signs[a]), m % 2 != 0});
    Point twists = setting.twists;
    if (setting.axial) twists[setting.region.azimuth()] = setting.wavenumber(m);
    spaces_.emplace_back(setting.component(c).model, grids, std::move(kinds), twists);
    starts_.push_back(size() + spaces_.back().size());
  }
}

std::vector<double> SectorSpace::component_of(std::span<const double> vectors, int component, int parts) const {
  std::vector<double> own;
  for (Index first = start(component) * parts; first < std::ssize(vectors); first += size() * parts) {
    const auto part = vectors.subspan(first, spaces_[component].size() * parts);
    own.insert(own.end(), part.begin(), part.end());
  }
  return own;
}

std::vector<double> SectorSpace::weights(std::span<const double> vectors, std::size_t index, int parts) const {
  std::vector<double> shares;
  for (int c = 0; c < components() && components() > 1; ++c) {
    const auto part = vectors.subspan((index * size() + start(c)) * parts, spaces_[c].size() * parts);
    shares.push_back(std::inner_product(part.begin(), part.end(), part.begin(), 0.0));
  }
  return shares;
}

}  // namespace ketgrid::detail::space
