#pragma once

#include <functional>
#include <memory>

#include "problem/model.hpp"
#include "refine/discretisation.hpp"

// A problem that is solved as another one.

namespace ketgrid::detail {

/// What `discretise` makes of the model, which is kept alive for it.
std::unique_ptr<Discretisation> restated(
    Model model, const std::function<std::unique_ptr<Discretisation>(const Model&)>& discretise);

/// The same resolutions, each passed through `amend`.
std::unique_ptr<Discretisation> amended(std::unique_ptr<Discretisation> inner,
                                        std::function<void(Approximation&)> amend);

/// Passes each state through `change` when it is asked for. `change` owns what it needs.
void change_states(Approximation& approximation, std::function<Expansion(Expansion)> change);

}  // namespace ketgrid::detail
