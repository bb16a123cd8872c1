#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "io/plot/figure.hpp"
#include "ketgrid/result.hpp"
#include "problem/model.hpp"

// What a picture of resonances in one variable shows. Their states do not say it: the wave that leaves is too faint to
// reach the barrier's far side, or grows without end. The potential is given at increasing x.

namespace ketgrid::detail {

/// The well and the barriers that hold a resonance at `energy`, with some room beyond. On a side without a barrier the
/// range is that of `seen`.
Interval range_with_barriers(std::span<const double> x, std::span<const double> potential, double energy,
                             Interval seen);

/// That for the lowest resonance of a result, whose states are given at `nodes`.
Interval resonance_range(const Result& result, const Model& model, const std::vector<double>& nodes,
                         const Interval& seen);

/// The `positions`, with the floor of the well and the top of its barriers unless those are far away.
Interval energies_with_barriers(std::span<const double> potential, Interval positions);

/// The number and width of each, and how far up the frame of this `range` it goes: beside its state, or as near as the
/// other labels allow.
std::vector<std::pair<double, std::string>> resonance_labels(const Result& result, const Interval& range);

}  // namespace ketgrid::detail
