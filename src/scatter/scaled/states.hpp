#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "scatter/scaled/scaled_grid.hpp"

namespace ketgrid::detail::space::scaled {

struct GridState {
  std::shared_ptr<const ScaledGrid> grid{};
  ComplexVector coefficients{};
};

/// Makes the state in the real region, with norm 1 there, or its twin of the opposite m. It owns what it needs.
std::function<Expansion(bool mirrored)> real_state(const Setting& setting, GridState state);

/// The most by which a state differs in the real region from the nearest combination of the `earlier` ones, as a share
/// of its largest value.
double state_change(const GridState& state, const std::vector<GridState>& earlier);

}  // namespace ketgrid::detail::space::scaled
