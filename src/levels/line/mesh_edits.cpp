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

void divide_evenly(Mesh& mesh, int count) {
  auto& cells = mesh.cells;
  Cell rest{cells.front().lower, cells.back().upper, cells.front().lower_edge, cells.back().upper_edge};
  cells.clear();
  for (int left = count; left > 1; --left) {
    const auto parts = split_cell(rest, 1.0 / left);
    cells.push_back(parts[0]);
    rest = parts[1];
  }
  cells.push_back(rest);
}

}  // namespace ketgrid::detail
