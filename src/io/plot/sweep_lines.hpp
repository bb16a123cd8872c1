#pragma once

#include <map>
#include <string>
#include <vector>

#include "ketgrid/sweep.hpp"

namespace ketgrid::detail {

/// The parameter with most values, along which a picture runs, and those values.
const std::pair<std::string, std::vector<double>>& longest_parameter(const Problem& problem);

/// The points that differ in the parameter along the picture alone, in its order.
using SweepLine = std::vector<const SweepPoint*>;

/// By the values of the other parameters.
std::map<std::map<std::string, double>, SweepLine> sweep_lines(const Sweep& sweep, const std::string& along);

/// At most `most` positions below `count`, spread evenly from the first to the last.
std::vector<std::size_t> spread_positions(std::size_t count, std::size_t most);

}  // namespace ketgrid::detail
