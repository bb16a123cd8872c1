#pragma once

#include <string>
#include <vector>

#include "scatter/scaled/eigenpairs.hpp"
#include "scatter/scaled/pole.hpp"

namespace ketgrid::detail::space::scaled {

struct Findings {
  std::vector<Pole> poles{};
  std::array<double, 2> energies{infinity, -infinity};  ///< The range that was searched.
  double first_doubt = infinity;  ///< The least width or distance of a pole that refinement did not bear out.
  bool narrows = false;           ///< Window after window has brought narrower poles.
  std::string failure{};          ///< Why the search ended early.
};

/// The eigenvalues that stay put when the angle changes, on coarse grids. It goes through windows of energy, upward or
/// outward from the target, until further ones bring no pole that is wanted.
Findings search_poles(const Setting& setting, Work& work);

}  // namespace ketgrid::detail::space::scaled
