#pragma once

#include <vector>

#include "core/scalar.hpp"
#include "ketgrid/matrix.hpp"

// Reference elements on [0, 1] for initial value problems.

namespace ketgrid::detail::waves {

/// Collocation at Gauss nodes, which conserves flux and has twice the order of its count.
template <class Real>
struct GaussElement {
  std::vector<Real> symmetric_nodes{};  ///< On [−1, 1].
  Vector<Real> nodes{};
  Vector<Real> weights{};
  /// From slopes at the nodes to the rise since 0: the inverse of the matrix D of Campos and Pimentel, eq. 1, on those
  /// nodes and 0, for functions that vanish there.
  Matrix<Real> integral{};
  Matrix<Real> double_integral{};
};

/// Collocation at Radau nodes, of which the last is 1. It damps the waves that it does not resolve.
template <class Real>
struct RadauElement {
  Vector<Real> nodes{};
  Matrix<Real> derivative{};  ///< The same D, on those nodes and 0, for functions that vanish there.
};

/// Built once for each count. Thread-safe.
template <class Real>
const GaussElement<Real>& gauss_element(int count);
template <class Real>
const RadauElement<Real>& radau_element(int count);

}  // namespace ketgrid::detail::waves
