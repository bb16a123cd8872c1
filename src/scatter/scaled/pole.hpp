#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "refine/resonances.hpp"
#include "scatter/scaled/setting.hpp"

namespace ketgrid::detail::space::scaled {

/// What the search has found, roughly, or what refinement has made of that.
struct Pole {
  Resonance resonance{};
  Sector sector{};
  double reach = 0;  ///< Within this distance the search does not tell it from another.
  int shells = 0;    ///< That the search needed.
  /// Set once it is refined. It gives the state, or with `mirrored` that of −m.
  std::function<Expansion(bool mirrored)> state{};
  bool mirrored = false;
  std::size_t unknowns = 0;
  std::string failure{};

  [[nodiscard]] Complex energy() const { return resonance.energy; }
};

/// The order of a result: by width, or by distance from a target. Poles that are equal in that, to their errors, go by
/// position.
class Ranking {
 public:
  explicit Ranking(const Model& model) : near_(model.near), wanted_(model.states.value_or(1)) {}

  [[nodiscard]] std::size_t wanted() const { return wanted_; }
  /// The least and the most that a pole's width or distance can be.
  [[nodiscard]] std::array<double, 2> bounds(const Pole& pole) const;
  /// All in order, each of a sector that stands for a pair followed by its twin.
  [[nodiscard]] std::vector<Pole> ordered(std::vector<Pole> poles) const;
  /// The most that the width or distance of a wanted pole can be; infinite if there are too few.
  [[nodiscard]] double cut(const std::vector<Pole>& poles) const;

 private:
  std::optional<Complex> near_;
  std::size_t wanted_;
};

}  // namespace ketgrid::detail::space::scaled
