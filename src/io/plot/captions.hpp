#pragma once

#include <string>

#include "ketgrid/result.hpp"

namespace ketgrid::detail {

/// The potential or the equation, as it was typed.
std::string problem_caption(const Problem& problem);
/// Says so if the result is not converged.
std::string result_caption(const Result& result);

/// `symbol` with the unit of energy; an equation has none unless the problem names one.
std::string energy_caption(const Problem& problem, const std::string& symbol = "E");
std::string coordinate_caption(const Problem& problem, const std::string& name);
/// Greek letters spelt out become letters.
std::string coordinate_symbol(const std::string& name);

/// "l = 1, m = −1". Parities are left out where there is another label.
std::string labels_caption(const State& state);

}  // namespace ketgrid::detail
