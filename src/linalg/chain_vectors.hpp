#pragma once

#include <vector>

#include "linalg/chain_clusters.hpp"

namespace ketgrid::detail {

template <class Real>
struct ClusterVectors {
  std::vector<std::vector<Real>> vectors{};  ///< M-orthonormal, by increasing eigenvalue.
  std::vector<Real> values{};
  double error = 0;  ///< A bound on what the iteration leaves in the values.
};

/// Block inverse iteration from a fixed pseudo-random start, until the Rayleigh quotients are right to rounding.
/// `extra_steps` more bring the vectors there too.
template <class Real>
ClusterVectors<Real> cluster_vectors(const Chain<Real>& chain, const ChainEnds<Real>& ends,
                                     const Cluster<Real>& cluster, int extra_steps);

}  // namespace ketgrid::detail
