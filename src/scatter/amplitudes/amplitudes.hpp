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

/// At the model's energies. The errors also cover, to first order, any change of the potential that is no larger than
/// the sum of the sizes of the formulas in `uncertainty`.
ScatteringEstimate estimate_scattering(const Model& model, const Control& control,
                                       std::span<const Formula> uncertainty = {});

/// The waves of a radial model with one component, up to the last that can be trapped at this energy.
std::vector<Model> trapping_waves(const Model& model, double energy);

}  // namespace ketgrid::detail
