#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "linalg/chain_clusters.hpp"

namespace ketgrid::detail {

template <class Real>
struct ChainLevel {
  Real value = 0;
  double error = 0;  ///< A bound on what the iteration leaves in its vector's Rayleigh quotient.
  Cluster<Real> cluster{};
  std::array<Real, 2> span{};  ///< The lowest and the highest eigenvalue of the cluster.
  bool shot = false;           ///< Shooting found it.
};

/// What a `ChainLevel` tells of a finer chain, in any precision.
struct LevelHint {
  Quad value = 0;
  std::array<double, 2> span{};  ///< Measured from the value.
  double clearance = 0;
  std::int64_t first = 0;  ///< Of its cluster.
  std::int64_t size = 0;
  bool shot = false;
};

/// Where to begin.
struct ChainHints {
  std::array<double, 2> range{};  ///< Roughly that of the wanted eigenvalues, and not empty.
  /// Those of a chain with nearly the same eigenvalues, from the same first one on; or none.
  std::vector<LevelHint> levels{};
};

/// Takes a block whose first lanes hold the vectors of eigenvalues `first`, `first` + 1, … with these `values`. It is
/// called from several threads, and a later call for the same eigenvalue replaces the earlier.
template <class Real>
using BlockVisitor = std::function<void(std::int64_t first, std::span<const Real> values, std::span<const Real> block)>;

/// Eigenvalues `first` … `end` − 1. Newton's method on the Prüfer phase finds those of an open chain that stand alone;
/// bisection and inverse iteration find the rest. Leaves them in `hints`. `poll` is called now and then.
template <class Real>
std::vector<ChainLevel<Real>> find_chain_levels(const Chain<Real>& chain, const ChainEnds<Real>& ends,
                                                std::int64_t first, std::int64_t end, ChainHints& hints,
                                                const BlockVisitor<Real>& visit, const std::function<void()>& poll);

}  // namespace ketgrid::detail
