#pragma once

#include <string>
#include <vector>

#include "ketgrid/result.hpp"
#include "problem/model.hpp"
#include "refine/control.hpp"

namespace ketgrid::detail {

/// The model with one table at the lower (−1) or upper (+1) edge of the band that it leaves open.
Model model_at_edge(const Problem& problem, const Model& model, const std::string& table, int side);

/// The term without derivatives in one entry.
Formula potential_of(const OperatorMatrix& hamiltonian, std::pair<int, int> place);

/// Sets the table errors of scattering, or of resonances in one variable. Returns the warnings.
std::vector<std::string> add_wave_table_errors(const Problem& problem, const Model& model, const Control& control,
                                               Result& result);

}  // namespace ketgrid::detail
