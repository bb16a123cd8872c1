#pragma once

#include <vector>

#include "levels/line/element_solver.hpp"
#include "levels/line/poles.hpp"

namespace ketgrid::detail {

/// The problems between the poles, in order. On a periodic axis the last runs on past the upper end, to the first pole.
std::vector<LineJob> split_at_poles(const LineJob& job, const std::vector<Pole>& poles);

/// A state of a piece as one on the whole `axis`: what lies past the upper end is moved back by a period.
Expansion on_whole_axis(Expansion state, const ModelAxis& axis);

}  // namespace ketgrid::detail
