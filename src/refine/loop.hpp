#pragma once

#include <string>
#include <vector>

#include "refine/control.hpp"
#include "refine/discretisation.hpp"

namespace ketgrid::detail {

struct Estimate {
  Approximation approximation{};
  std::vector<Evidence> evidence{};  ///< One for each level.
  std::string failure{};             ///< Why the tolerance was not reached; empty if it was.
};

/// Refines until every level's error is within the tolerance, or no finer resolution is to be had. In that case
/// it returns the best resolution that it saw.
Estimate refine_to_tolerance(Discretisation& discretisation, double tolerance, const Control& control);

/// The errors of a resolution that the user fixed, measured against a refined one.
Estimate estimate_against(Approximation fixed, const Estimate& reference, double tolerance);

}  // namespace ketgrid::detail
