#pragma once

#include <optional>
#include <span>
#include <vector>

#include "problem/components.hpp"
#include "problem/operators.hpp"

namespace ketgrid::detail {

/// The geometry has θ and φ, over all directions.
bool is_whole_sphere(const Model& model);

/// The operator, if all its factors depend on the radius alone and its momenta are p², `kinetic` and those of L. The
/// `kinetic` of each component is added if `with_masses`. The model is Cartesian in x, y and z, or has a whole sphere.
std::optional<std::vector<CentralTerm>> central_terms(const Quotation& quotation, bool with_masses,
                                                      std::span<const OperatorAlgebra> algebras, const Model& model);

}  // namespace ketgrid::detail
