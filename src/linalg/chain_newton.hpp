#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "linalg/chain_levels.hpp"
#include "linalg/chain_shooting.hpp"

namespace ketgrid::detail {

/// An eigenvalue of an open chain, if Newton's method on the Prüfer phase found it.
template <class Real>
struct Root {
  Real value = 0;
  Shot shot{};  ///< The last one.
  bool found = false;
};

/// Seeks eigenvalues `first` … `end` − 1, except those that the hints say cannot be shot. A root is found once the
/// Rayleigh quotient of its vector is right to rounding, provided that no other eigenvalue is near.
template <class Real>
std::vector<Root<Real>> find_roots(const Chain<Real>& chain, const ChainEnds<Real>& ends, std::int64_t first,
                                   std::int64_t end, const ChainHints& hints, const BlockVisitor<Real>& visit,
                                   const std::function<void()>& poll);

}  // namespace ketgrid::detail
