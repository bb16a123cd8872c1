#pragma once

#include "problem/model.hpp"

namespace ketgrid::detail {

/// Adds to model.warnings what is valid but probably not the problem that the user has in mind.
void warn_of_likely_slips(const Problem& problem, Model& model);

}  // namespace ketgrid::detail
