#pragma once

#include <span>
#include <vector>

#include "formula/deltas.hpp"
#include "problem/model.hpp"

// A delta is a point in one dimension and a sheet in several.

namespace ketgrid::detail {

/// The deltas of a formula that lie inside the ranges. On a periodic axis they are moved into the period, and one on
/// the seam lies at the lower end.
std::vector<Delta> sheets_of(const Formula& formula, std::span<const ModelAxis> axes);

bool has_delta_on_end(const Formula& formula, std::span<const ModelAxis> axes);

/// The distance from a sheet, with a sign. On a periodic axis, the chord.
Formula distance_from(const Delta& sheet, std::span<const ModelAxis> axes);

/// Throws InputError for a delta that has no meaning where it lies, and warns of one that has no effect. `walled` says
/// that the function vanishes at an end without a condition.
void check_deltas(const Formula& formula, bool walled, Model& model);

}  // namespace ketgrid::detail
