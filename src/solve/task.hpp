#pragma once

#include "ketgrid/result.hpp"
#include "problem/model.hpp"
#include "refine/control.hpp"

namespace ketgrid::detail {

/// Levels, resonances or scattering, whichever the model asks for. An unconverged result has the reason as its last
/// warning. Leaves `problem`, `observables` and `seconds` unset.
Result solve_task(const Model& model, const Control& control);

/// A result without numbers, with the model's warnings, then these, then the `failure` if there is one.
Result outline_result(const Model& model, std::size_t unknowns, const std::vector<std::string>& warnings,
                      const std::string& failure);

}  // namespace ketgrid::detail
