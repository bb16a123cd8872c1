#pragma once

#include "ketgrid/wavefunctions.hpp"
#include "states/integrals.hpp"

namespace ketgrid::detail {

double point_count(const Cubature& cubature);

/// The `compact_rule` of every axis.
Cubature compact_cubature(const StateSet& set, int level);

/// Σ|ψ_c|² at each point.
std::vector<double> densities(const Samples& samples, std::size_t state);

Samples sample_on(const StateSet& set, const Cubature& cubature, const Control& control);

/// On a grid that integrates products of the states exactly or, where that would be huge, on a compact one.
Samples sample_on_solver_grid(const StateSet& set, const Control& control);

}  // namespace ketgrid::detail
