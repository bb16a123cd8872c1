#pragma once

#include "ketgrid/result.hpp"
#include "problem/model.hpp"
#include "refine/control.hpp"

namespace ketgrid::detail {

/// Throws InputError for an observable that the problem cannot have. Cheap: call it before solving.
void check_observables(const Problem& problem, const Model& model);

/// The observables of `problem`, whose model is `model`, between the states of `result`.
std::vector<Observable> compute_observables(const Problem& problem, const Model& model, const Result& result,
                                            const Control& control);

}  // namespace ketgrid::detail
