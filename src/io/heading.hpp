#pragma once

#include <string>
#include <string_view>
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

/// " (eV)" for the title of a column, if the problem names its unit of energy.
std::string energy_suffix(const Problem& problem);

/// The name of a series for people, as "total cross section".
std::string series_words(std::string name);

/// The power of length in the unit of a quantity of scattering, by its name.
int length_power(const Problem& problem, std::string_view name);

/// "3/2" for a half-integer.
std::string quantum_number_text(double value);

}  // namespace ketgrid::detail
