#pragma once

#include <map>
#include <string>

#include "ketgrid/sweep.hpp"

namespace ketgrid::detail {

/// The potential or the equation, as it was typed.
std::string problem_caption(const Problem& problem);
/// Says so if the result is not converged.
std::string result_caption(const Result& result);
std::string sweep_caption(const Sweep& sweep);

/// `symbol` with the unit of energy; an equation has none unless the problem names one.
std::string energy_caption(const Problem& problem, const std::string& symbol = "E");
std::string coordinate_caption(const Problem& problem, const std::string& name);
/// `symbol` with a power of the unit of length.
std::string length_caption(const Problem& problem, const std::string& symbol, int power = 1);
/// Of a swept name.
std::string parameter_caption(const Problem& problem, const std::string& name);
/// "a = 1, b = 2".
std::string values_caption(const std::map<std::string, double>& values);
/// Greek letters spelt out become letters.
std::string coordinate_symbol(const std::string& name);

/// "l = 1, m = −1". Parities are left out where there is another label.
std::string labels_caption(const State& state);
/// "Γ = 0.0255" for a resonance, or "Γ < 3e−15".
std::string width_caption(const State& state);

}  // namespace ketgrid::detail
