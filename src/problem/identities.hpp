#pragma once

#include <optional>
#include <span>
#include <vector>

#include "problem/model.hpp"

// Identities among the coefficients of an operator. Each holds to the rounding of double precision.

namespace ketgrid::detail {

/// A place without any symmetry.
Quad ordinary_place(const ModelAxis& axis);

/// Points inside the ranges, at every scale and beside the features of `formula`. Coordinate k of point i is [k][i].
std::vector<std::vector<double>> scattered_points(const Formula& formula, std::span<const ModelAxis> axes);

/// Whether a real formula is zero everywhere: by its form, or at those points, if each of its terms shows at some.
bool vanishes(const Formula& formula, std::span<const ModelAxis> axes);

/// The same for a complex one.
bool vanishes_in_parts(const Formula& formula, std::span<const ModelAxis> axes);

/// Each delta as a bump of some width, which has the same symmetries.
Formula with_smeared_deltas(const Formula& potential, std::span<const ModelAxis> axes);

/// Set if a real formula has one value everywhere.
std::optional<Quad> constant_value(const Formula& formula, std::span<const ModelAxis> axes);

/// The formula with one variable fixed.
Formula with_value(const Formula& formula, int axis, const Formula& value);

/// Whether the operator commutes with the reflection of one axis about `centre`.
bool has_mirror(const Form& form, std::span<const ModelAxis> axes, int axis, const Quad& centre);

/// Whether no coefficient changes along an axis.
bool is_independent_of(const Form& form, std::span<const ModelAxis> axes, int axis);

}  // namespace ketgrid::detail
