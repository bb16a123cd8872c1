#pragma once

#include <vector>

#include "survey/lower_bound.hpp"

namespace ketgrid::detail::space {

/// The energies that decide which dips matter.
struct DipLimits {
  double ceiling = 0;  ///< No dip that stays above it does.
  double top = 0;      ///< The highest level wanted.
  double floor = 0;  ///< A state below `top` lies at the height V with a probability below (top − floor)/(V − floor).
};

/// Shows that on no line along `axis` through `box` does V fall far below its values at both the neighbouring `nodes`:
/// by more than the kinetic energy c/h² of their distance. The nodes increase, and include the ends of the box.
Verdict show_no_dip(const Model& model, const Box& box, int axis, const std::vector<double>& nodes,
                    const DipLimits& limits, const Bisector& bisector, Budget& budget, const Excuse& excuse);

}  // namespace ketgrid::detail::space
