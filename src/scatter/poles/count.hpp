#pragma once

#include <optional>
#include <vector>

#include "scatter/poles/jost.hpp"

namespace ketgrid::detail::waves {

/// A rectangle of energies. One whose top is the real axis is counted up to a line above it: a Hermitian problem has no
/// pole there, and its narrow ones lie too near the axis to pass between.
struct EnergyBox {
  double left = 0;
  double right = 0;
  double bottom = 0;
  double top = 0;

  [[nodiscard]] double size() const { return std::max(right - left, top - bottom); }
  [[nodiscard]] double lifted_top() const { return top < 0 ? top : size() / 4; }
  /// Counterclockwise from the lower left, with the top lifted.
  [[nodiscard]] std::array<Complex, 4> corners() const;
  /// The point of it that is nearest to a real energy.
  [[nodiscard]] Complex nearest(double energy) const { return {std::clamp(energy, left, right), top}; }
  /// Across its longer side.
  [[nodiscard]] std::array<EnergyBox, 2> halves() const;
};

/// Zeros that no box tells apart, or a single one.
struct Cluster {
  Complex energy{};
  int count = 1;
  double spread = 0;   ///< They lie within this distance.
  double spacing = 0;  ///< The size of the box that held them alone.
  // Once all are known: the distance to the next cluster, and to the next cluster or threshold.
  double gap = 0;
  double room = 0;
};

/// All zeros in a box within the band of the function, by the argument principle. `thresholds` are its branch points.
/// Unset if its phase cannot be followed round the box.
std::optional<std::vector<Cluster>> zeros_in(const JostFunction& jost, const EnergyBox& box,
                                             std::span<const double> thresholds);

}  // namespace ketgrid::detail::waves
