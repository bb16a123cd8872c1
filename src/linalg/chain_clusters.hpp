#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "linalg/chain.hpp"

namespace ketgrid::detail {

/// Eigenvalues first … first + size − 1 lie in [lower, upper], and no other lies within `clearance` of that interval,
/// which is many times its width.
template <class Real>
struct Cluster {
  std::int64_t first = 0;
  std::int64_t size = 0;
  Real lower = 0;
  Real upper = 0;
  Real clearance = 0;
};

/// The clusters that hold eigenvalues `first` … `end` − 1, by bisection on the inertia. `cuts` are the energies to
/// try first: at least two different ones, which need not enclose anything. `poll` is called now and then.
template <class Real>
std::vector<Cluster<Real>> isolate_clusters(const Chain<Real>& chain, const ChainEnds<Real>& ends, std::int64_t first,
                                            std::int64_t end, std::vector<Real> cuts,
                                            const std::function<void()>& poll);

/// Adds the cuts that isolate a cluster at once in a chain with nearly the same eigenvalues, which span
/// [lowest, highest].
template <class Real>
void add_isolating_cuts(std::int64_t size, double clearance, const Real& lowest, const Real& highest,
                        std::vector<Real>& cuts);

/// Runs task(0) … task(count − 1) on a chain: on all threads if that is worth waking them, and with calls to `poll`.
void for_each_on_chain(std::ptrdiff_t count, double work_each, const std::function<void()>& poll,
                       const std::function<void(std::ptrdiff_t)>& task);

/// A measure of one pass over a chain, in units of about a nanosecond.
template <class Real>
double chain_work(const Chain<Real>& chain) {
  return static_cast<double>(chain.links.size()) * chain.modes * (std::is_same_v<Real, Quad> ? 300 : 1);
}

}  // namespace ketgrid::detail
