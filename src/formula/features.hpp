#pragma once

#include <vector>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// A place where a function may do something on a small scale.
struct Feature {
  Quad position = 0;
  bool rough = false;  ///< A kink, jump or pole may be there. Otherwise it is, say, the centre of a well.
};

/// Where the subexpressions that depend on `variable` alone vanish, and a table's knots: increasing, within
/// [lower, upper] to rounding. Code, which has no subexpressions, is sampled instead. Of infinitely many places, as in
/// abs(sin(x)), those near the origin are returned.
std::vector<Feature> find_features(const Formula& formula, int variable, double lower, double upper);

/// Whether the formula calls the user's code.
bool calls_code(const Formula& formula);

/// Whether the formula contains a periodic function.
bool oscillates(const Formula& formula);

}  // namespace ketgrid::detail
