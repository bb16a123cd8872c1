#pragma once

#include <vector>

#include "formula/scope.hpp"
#include "ketgrid/problem.hpp"

namespace ketgrid::detail {

/// The potential that the user's code gives: its entries row by row, of which there may be only one. Evaluating them
/// throws InputError where the matrix is not Hermitian.
std::vector<Formula> function_entries(const Function& function, const Scope& scope);

}  // namespace ketgrid::detail
