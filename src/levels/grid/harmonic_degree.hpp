#pragma once

#include <optional>
#include <vector>

#include "linalg/block_solver.hpp"
#include "operator/space.hpp"

namespace ketgrid::detail::space {

/// For each state on a sphere or in spherical coordinates, the l for which L²ψ = l(l + 1)ψ, if there is one. A value of
/// a state is `parts` doubles.
std::vector<std::optional<int>> harmonic_degrees(const Space& space, const Eigenpairs<double>& pairs, int parts);

}  // namespace ketgrid::detail::space
