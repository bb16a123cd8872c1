#pragma once

#include <map>
#include <string>

#include "equation/box/grid.hpp"

namespace ketgrid::detail::general {

/// Σ c(x)·∂u on a grid, applied one axis at a time. Campos and Pimentel, section 2.
class GridOperator {
 public:
  using Terms = std::map<Orders, ComplexVector>;

  explicit GridOperator(const BoxGrid& grid) : grid_(&grid) {}

  /// The coefficient at every node; it starts as zero.
  ComplexVector& coefficient(const Orders& orders);
  [[nodiscard]] const Terms& terms() const { return terms_; }
  /// From values at the nodes to the equations of the unknowns.
  [[nodiscard]] ComplexVector of_values(const ComplexVector& values) const;
  ComplexVector operator()(const ComplexVector& unknowns) const { return of_values(grid_->scatter(unknowns)); }

 private:
  const BoxGrid* grid_;
  Terms terms_;
};

/// A·u = E·B·u or A·u = f on a grid. Conditions with a derivative, and the continuity of the flux at breaks, enter the
/// equations of their nodes as they do in Galerkin's method.
struct BoxSystem {
  /// Throws InputError if a coefficient is not finite or the equation is not elliptic.
  BoxSystem(const Box& box, const BoxGrid& grid);

  GridOperator a;
  GridOperator b;
  ComplexVector scale;       ///< For each unknown, the s for which A is most like −s·∇².
  ComplexVector given;       ///< At the nodes: u where it is given, and 0 elsewhere.
  ComplexVector right_side;  ///< f − A·given.
  std::string clash{};       ///< Where two faces give u different values; empty if nowhere.
};

}  // namespace ketgrid::detail::general
