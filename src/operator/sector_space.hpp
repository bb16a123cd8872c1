#pragma once

#include <span>
#include <vector>

#include "operator/space.hpp"
#include "survey/setting.hpp"

namespace ketgrid::detail::space {

/// The space of each component in one sector. A vector holds one component after another.
class SectorSpace {
 public:
  SectorSpace(const Setting& setting, const Grids& grids, const SectorKey& key);

  [[nodiscard]] int components() const { return static_cast<int>(spaces_.size()); }
  [[nodiscard]] const Space& operator[](int component) const { return spaces_[component]; }
  [[nodiscard]] Index start(int component) const { return starts_[component]; }
  [[nodiscard]] Index size() const { return starts_.back(); }
  [[nodiscard]] const Grids& grids() const { return spaces_[0].grids(); }

  /// One component of each of the vectors, of which a value is `parts` doubles.
  [[nodiscard]] std::vector<double> component_of(std::span<const double> vectors, int component, int parts) const;
  /// The share of each component in one of them; none if there is only one.
  [[nodiscard]] std::vector<double> weights(std::span<const double> vectors, std::size_t index, int parts) const;

 private:
  std::vector<Space> spaces_;
  std::vector<Index> starts_{0};
};

}  // namespace ketgrid::detail::space
