#pragma once

#include "basis/element_mesh.hpp"

namespace ketgrid::detail::space {

AxisGrid::Pointer element_grid(ElementMesh mesh);

/// What collocation needs of elements. The matrices act on the values at the nodes.
struct ElementSamples {
  /// To the value, the slope and the curvature at the samples. At a rough edge each is that of the sample's own side.
  /// At a smooth one it is the mean, and the curvature has the jump of the slope over the weight as well: Galerkin's
  /// method with Lobatto quadrature.
  std::array<Matrix<double>, 3> derivatives{};
  std::vector<double> weights{};  ///< Of the samples.
  std::vector<Index> nodes{};     ///< The node of each sample.
  Matrix<double> top_modes{};     ///< To about the last two Legendre coefficients of each cell.
};

/// For a mesh without a mirror.
ElementSamples element_samples(const ElementMesh& mesh);

/// The quadrature of one cell, for an operator whose coefficients or path differ from cell to cell.
struct CellQuadrature {
  std::vector<double> points{};   ///< At a rough edge, on the cell's own side.
  std::vector<double> weights{};  ///< With the measure.
  std::vector<Index> nodes{};     ///< −1 where the function is fixed to zero.
  Matrix<double> derivative{};    ///< From the values at the points to the slopes.
};

std::vector<CellQuadrature> cell_quadratures(const ElementMesh& mesh, int parity);

/// The nodes of a family of elements, one element after another.
Vector<double> family_points(const Elements& elements);

/// The grid's basis functions, if its family is one of elements.
Factor contracted_factor(const AxisGrid& grid, AxisClass kind);

}  // namespace ketgrid::detail::space
