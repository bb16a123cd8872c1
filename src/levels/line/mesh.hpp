#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "levels/line/wkb.hpp"

namespace ketgrid::detail {

/// What a mesh is to achieve.
struct MeshGoal {
  int degree = 0;
  double accuracy = 0;               ///< Relative error of the energies at that degree.
  double truncation = 0;             ///< Relative error from stopping short of the ends, which no degree lowers.
  std::array<double, 2> energies{};  ///< Of the lowest and the highest level wanted.
  double binding_length = infinity;  ///< At the threshold, this stands in for the wavelength.
  std::optional<Quad> mirror{};      ///< Only the part above this point is meshed.

  /// The decay beyond which a state is negligible.
  [[nodiscard]] double deepest() const {
    constexpr int spare_decay = 2;  // Powers of e, beyond the place where u² has fallen to the truncation.
    return -log(truncation) / 2 + spare_decay;
  }

  /// The largest phase k·h of an element. The dispersion error of Lobatto elements of degree n is
  /// [n!/(2n)!]² (kh)²ⁿ / (2n(2n + 1)).
  [[nodiscard]] double phase_per_element() const;
};

struct Mesh {
  std::vector<Cell> cells{};
  int degree = 0;
  /// At each end, p·u′/u along the inward direction; unset where u = 0.
  std::array<std::optional<Quad>, 2> impedance{};
  std::array<Quad, 2> cut_mass{};     ///< The weight that lies beyond a cut.
  std::array<double, 2> cut_error{};  ///< The uncertainty of the impedance at a cut.
  std::array<double, 2> cut_slope{};  ///< Its growth with the depth of a level below the goal's energies.
  std::array<bool, 2> walled{};       ///< The mesh ends on a wall that the problem does not have.
  std::array<Quad, 2> end_deltas{};   ///< What the mesh has of a delta on its mirror or on the seam of a ring.
  std::string doubt{};                ///< Set if the mesh could not be closed.
};

/// Places elements by the local wavelength and decay rate, splits them until the coefficients are resolved, and grades
/// their sizes. The survey must be settled at the highest energy, and `decay` is that at this energy.
Mesh design_mesh(const Coefficients& coefficients, const Survey& survey, const Semiclassics& semiclassics,
                 const std::array<End, 2>& ends, const MeshGoal& goal, std::vector<double> decay);

/// A cell as it lies along the axis.
struct PlacedCell {
  double lower = 0;
  double upper = 0;
  std::size_t cell = 0;
  bool reflected = false;
  bool wrapped = false;  ///< The chain reaches it one period further on.
};

/// In order, without the cells that are too narrow for double.
std::vector<PlacedCell> lay_out(const std::vector<Cell>& cells, const std::optional<Quad>& mirror);

/// The two parts of a cell that is cut at `share` of its width; a negative share counts from the upper edge.
std::array<Cell, 2> split_cell(const Cell& cell, double share);

/// The least of the survey's `decay` within the cell.
double least_decay(const Cell& cell, const Survey& survey, const std::vector<double>& decay);

}  // namespace ketgrid::detail
