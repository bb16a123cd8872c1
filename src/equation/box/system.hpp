#pragma once

#include <map>
#include <string>

#include "equation/box/grid.hpp"
#include "linalg/krylov.hpp"

namespace ketgrid::detail::general {

/// Σ c·∂u, with each c at the samples.
using BoxTerms = std::map<Orders, ComplexVector>;

/// That sum on the values at the nodes, one axis at a time. Campos and Pimentel, section 2.
ComplexOperator collocated(const BoxGrid& grid, const BoxTerms& terms);

/// A·u = E·B·u or A·u = f on a grid. Conditions with a derivative, and the continuity of the flux at breaks, enter the
/// equations of their nodes as they do in Galerkin's method.
struct BoxSystem {
  /// Throws InputError if a coefficient is not finite or the equation is not elliptic.
  BoxSystem(const Box& box, const BoxGrid& grid);

  BoxTerms a;
  BoxTerms b;
  ComplexVector scale;       ///< At the nodes: the s for which A is most like −s·∇².
  ComplexVector given;       ///< u where it is given, and 0 elsewhere.
  ComplexVector right_side;  ///< f − A·given.
  std::string clash{};       ///< Where two faces give u different values; empty if nowhere.
};

}  // namespace ketgrid::detail::general
