#include "levels/line/mesh_edits.hpp"

#include <algorithm>
#include <utility>

namespace ketgrid::detail {

void trim_mesh(Mesh& mesh, const Survey& survey, const std::vector<double>& decay, double deepest) {
  // Beside a fading weight a level can lie below all of the semiclassical potential.
  if (std::ranges::min(decay) > 0) return;
  const auto is_reached = [&](const Cell& cell) { return least_decay(cell, survey, decay) < deepest; };
  auto& cells = mesh.cells;
  while (cells.size() > 1 && mesh.walled[1] && !is_reached(cells.back())) cells.pop_back();
  if (mesh.walled[0]) cells.erase(cells.begin(), std::find_if(cells.begin(), cells.end() - 1, is_reached));
}

void halve_cells(Mesh& mesh) {
  for (const auto& cell : std::exchange(mesh.cells, {})) {
    if (cell.forbidden) {
      mesh.cells.push_back(cell);
    } else {
      for (const auto& part : split_cell(cell, 0.5)) mesh.cells.push_back(part);
    }
  }
}

std::vector<Cell> equal_parts(Cell cell, int count) {
  std::vector<Cell> parts;
  for (int left = count; left > 1; --left) {
    const auto both = split_cell(cell, 1.0 / left);
    parts.push_back(both[0]);
    cell = both[1];
  }
  parts.push_back(cell);
  return parts;
}

std::vector<Cell> graded_parts(Cell cell, int side, int layers) {
  constexpr double layer_ratio = 0.2;
  std::vector<Cell> parts;
  for (int layer = 0; layer < layers; ++layer) {
    const auto both = split_cell(cell, side == 0 ? layer_ratio : -layer_ratio);
    parts.emplace_back(both[1 - side]).unresolved = 0;
    cell = both[side];
  }
  parts.push_back(cell);
  if (side == 0) std::ranges::reverse(parts);
  return parts;
}

void divide_evenly(Mesh& mesh, int count) {
  const Cell &first = mesh.cells.front(), &last = mesh.cells.back();
  mesh.cells = equal_parts({first.lower, last.upper, first.lower_edge, last.upper_edge}, count);
}

}  // namespace ketgrid::detail
