#pragma once

#include <vector>

#include "basis/element_grid.hpp"
#include "linalg/frontal_lu.hpp"
#include "scatter/scaled/contour.hpp"
#include "scatter/scaled/modes.hpp"
#include "tensor/axis_apply.hpp"

namespace ketgrid::detail::space::scaled {

/// The quadrature of an axis along its contour. A node between two cells has a sample in each.
struct AxisRule {
  AxisRule(const ScaledAxis& scaled, int parity, double angle);

  struct Sample {
    Complex point{};
    Complex weight{};    ///< With the measure and dz/dx.
    Complex jacobian{};  ///< dz/dx.
    Index node = 0;      ///< −1 where the function is fixed to zero.
  };

  [[nodiscard]] Index size() const { return roots.size(); }

  /// The node lies in the real region, and on no edge.
  [[nodiscard]] bool is_inner_real(Index node) const;

  ScaledAxis scaled;
  AxisClass kind;
  AxisGrid::Pointer grid;
  std::vector<CellQuadrature> cells;
  std::vector<Sample> samples{};  ///< Cell by cell.
  ComplexVector roots{};          ///< √weight of each node: ψ has the coefficients roots·ψ(nodes).
  Vector<double> real_weights{};  ///< What each node has in the real region, and its mirror image.
  ComplexVector to_basis{};       ///< From those coefficients to the ones of `grid`.
};

/// The product of the modes, which run fastest, and the nodes of each axis with elements.
struct ScaledGrid {
  ScaledGrid(const Setting& setting, const Sector& sector, const Contour& contour);

  [[nodiscard]] Index size() const { return modes.count * nodes; }
  /// A vector seen from axes[k].
  [[nodiscard]] AxisLayout layout(std::size_t k) const;
  /// The position of a node along axes[k].
  [[nodiscard]] Index along(std::size_t k, Index node) const { return node / strides[k] % axes[k].size(); }
  /// Each node's share of |coefficient|² that lies in the real region.
  [[nodiscard]] Vector<double> real_shares() const;
  /// The part of Σ|coefficient|² that does.
  [[nodiscard]] double real_share(const ComplexVector& state) const;
  /// Nested dissection along the edges of the elements.
  [[nodiscard]] std::vector<Front> fronts() const;

  Modes modes;
  std::vector<AxisRule> axes{};
  std::vector<Index> strides{};  ///< In nodes.
  Index nodes = 1;
};

}  // namespace ketgrid::detail::space::scaled
