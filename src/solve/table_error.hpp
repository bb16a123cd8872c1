#pragma once

#include "ketgrid/result.hpp"
#include "problem/model.hpp"
#include "refine/control.hpp"

namespace ketgrid::detail {

/// Sets `table_error` of each state, and widens the `error` of a boundary value problem. Each table is replaced in turn
/// by the two edges of its band and the problem is solved again: by the min-max principle, a potential between the
/// edges has its levels between theirs. Scattering and resonances in one variable have their own estimates. Returns the
/// warnings. Does nothing for a model without tables.
std::vector<std::string> add_table_errors(const Problem& problem, const Model& model, const Control& control,
                                          Result& result);

}  // namespace ketgrid::detail
