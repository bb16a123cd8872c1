#pragma once

#include <vector>

#include "formula/features.hpp"

namespace ketgrid::detail {

/// A zero of a function, or a minimum of its modulus.
struct Dip {
  Quad position = 0;
  bool reaches_zero = false;
  bool crosses = false;  ///< The samples beside it differ in sign.
};

/// The first `most` dips of a formula of one variable that show between the increasing `points`. With `exactly`, a zero
/// is placed to the rounding of quad precision, even a multiple one that comes about by cancellation, as in
/// x² − 2x + 1. A dip that is at one of the `known` places as nearly as can be told is given there.
std::vector<Dip> find_dips(const Formula& formula, int variable, std::vector<double> points,
                           const std::vector<Feature>& known, bool exactly, std::size_t most);

}  // namespace ketgrid::detail
