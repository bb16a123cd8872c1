#pragma once

#include <memory>

#include "problem/model.hpp"
#include "refine/discretisation.hpp"

namespace ketgrid::detail {

/// The full ring with a constant potential, on which L_z is diagonal: each level has a label m.
std::unique_ptr<Discretisation> discretise_free_ring(const Model& model);

}  // namespace ketgrid::detail
