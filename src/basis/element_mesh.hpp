#pragma once

#include <array>
#include <utility>
#include <vector>

#include "basis/axis_grid.hpp"

namespace ketgrid::detail::space {

/// Relative: an anchor so close to an edge lies on it.
inline constexpr double edge_rounding = 1e-13;

struct Cell {
  double lower = 0;
  double upper = 0;
  int degree = 0;
  std::array<Roughness, 2> edges{};
  double last_ratio = 0;  ///< Its error before it was last refined.
  int last_step = 0;      ///< By how much its degree rose; 0 for a new cell.
  int last_layers = 0;    ///< How many cells were split off when it last became the innermost of a grading.
  bool slow = false;      ///< It, or a cell that it came from, converged only algebraically.

  [[nodiscard]] double length() const { return upper - lower; }
};

/// The cells of an axis; with a mirror, those of its upper half. Each change returns whether it did anything.
class ElementMesh {
 public:
  ElementMesh(const AxisDomain& domain, std::array<double, 2> box, Index nodes);
  ElementMesh(const AxisDomain& domain, std::vector<Cell> cells) : domain_(domain), cells_(std::move(cells)) {}

  [[nodiscard]] const AxisDomain& domain() const { return domain_; }
  [[nodiscard]] const std::vector<Cell>& cells() const { return cells_; }
  [[nodiscard]] double end(int side) const { return side == 0 ? cells_.front().lower : cells_.back().upper; }
  /// That end of the mesh is a wall put in place of infinity.
  [[nodiscard]] bool truncated(int side) const;
  [[nodiscard]] bool pinched(int side) const { return domain_.pinched(side) && (side == 1 || !domain_.mirror); }
  [[nodiscard]] Index node_count() const;
  [[nodiscard]] bool is_divisible(const Cell& cell) const;

  /// The evidence has an entry for each cell, then one for each wall.
  bool refine(const AxisEvidence& evidence);
  /// Puts an edge at a rough anchor.
  bool mark(const Anchor& anchor);
  bool cover(Anchor anchor, double fineness);
  bool widen(double centre, double distance);
  void resize(Index nodes);
  void raise_degrees(int step);
  /// Outward, by stretching the last cell or adding one.
  void move_wall(int side, double distance);

 private:
  void extend(int side, double length);
  void split(std::size_t index, double position, int degree);
  void grade(std::size_t index, int side, int layers, double ratio);
  void refine_cell(std::size_t index, double ratio, double target);

  AxisDomain domain_;
  std::vector<Cell> cells_;
};

}  // namespace ketgrid::detail::space
