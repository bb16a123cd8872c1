#pragma once

#include <string>
#include <vector>

#include "ketgrid/result.hpp"

namespace ketgrid::detail {

/// The geometry, the coordinates and the units, as "radial (r), energies in eV, lengths in nm".
std::string describe_setting(const Result& result);

/// A line of the ranges, boundaries and values that the problem left open, as they were taken; empty if there is none.
std::string describe_assumptions(const Problem& problem);

/// The fields of a system, the Sz of a spin as in "+1/2", or the channels counted from 1. None for a single one.
std::vector<std::string> component_names(const Problem& problem, std::size_t count);

/// The unknown functions of an equation.
std::vector<std::string> field_names(const Problem& problem);

/// "3/2" for a half-integer.
std::string quantum_number_text(double value);

}  // namespace ketgrid::detail
