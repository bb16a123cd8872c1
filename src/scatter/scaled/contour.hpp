#pragma once

#include <array>
#include <vector>

#include "basis/element_mesh.hpp"
#include "scatter/scaled/profile.hpp"

namespace ketgrid::detail::space::scaled {

/// An axis that is real between two edges of its elements. Beyond the edge R it runs along R + (x − R)·e^{i·angle}.
struct ScaledAxis {
  int axis = 0;
  ElementMesh mesh;
  std::array<double, 2> real{-infinity, infinity};

  [[nodiscard]] bool is_scaled(const Cell& cell) const { return cell.upper <= real[0] || cell.lower >= real[1]; }
};

/// One resolution.
struct Contour {
  std::vector<ScaledAxis> axes{};
  double angle = 0;
  int shells = 0;  ///< Of the modes.
};

/// Successive resolutions take turns between the angle of the design and this share of it.
inline constexpr double second_angle_share = 0.85;

/// As a share of the distance between levels: the least distance from a threshold at which poles are sought.
inline constexpr double threshold_margin = 2e-3;

/// The waves that a contour must hold.
struct Demand {
  Complex low{};  ///< The least and the greatest energy.
  Complex high{};
  double typical = 0;  ///< The real region ends where a wave of this energy has left the barrier.
  double decay = 0;    ///< ∫κ dx from the wells to the walls.
  int degree = 0;
  double gain = 0;  ///< On a slope, the real region goes on until that wave has gained this kinetic energy.
};

/// A first contour, by the WKB approximation. Throws InputError if the potential can be continued along none.
Contour design_contour(const Setting& setting, const Sector& sector, const Landscape& landscape, const Demand& demand);

}  // namespace ketgrid::detail::space::scaled
