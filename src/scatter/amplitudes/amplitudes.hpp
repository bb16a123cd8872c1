#pragma once

#include <string>
#include <vector>

#include "ketgrid/result.hpp"
#include "problem/model.hpp"
#include "refine/control.hpp"

namespace ketgrid::detail {

struct ScatteringEstimate {
  Scattering scattering{};
  std::size_t unknowns = 0;
  std::string failure{};  ///< Why the tolerance was not reached; empty if it was.
  std::vector<std::string> warnings{};
};

/// At the model's energies.
ScatteringEstimate estimate_scattering(const Model& model, const Control& control);

}  // namespace ketgrid::detail
