#pragma once

#include "scatter/scaled/setting.hpp"

namespace ketgrid::detail::space::scaled {

struct Charted {
  Surveyed problem{};
  std::optional<Chart> chart{};  ///< Unset in the model's own coordinates.
};

/// The problem in coordinates that follow its walls, its pole, its axis of symmetry or its valley.
Charted in_best_coordinates(const Model& model, const Control& control);

}  // namespace ketgrid::detail::space::scaled
