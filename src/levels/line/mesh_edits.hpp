#pragma once

#include <vector>

#include "levels/line/mesh.hpp"

namespace ketgrid::detail {

/// Drops the outer elements in which `decay` is beyond `deepest` throughout.
void trim_mesh(Mesh& mesh, const Survey& survey, const std::vector<double>& decay, double deepest);

/// Halves every element that a state reaches.
void halve_cells(Mesh& mesh);

/// The cell in `count` equal parts.
std::vector<Cell> equal_parts(Cell cell, int count);

/// The cell in parts that shrink geometrically toward one side. Only the innermost keeps what is `unresolved`.
std::vector<Cell> graded_parts(Cell cell, int side, int layers);

/// Puts `count` equal elements in the same box.
void divide_evenly(Mesh& mesh, int count);

}  // namespace ketgrid::detail
