#pragma once

#include <map>
#include <span>
#include <utility>

#include "formula/sampler.hpp"

namespace ketgrid::detail {

/// The entries that are not zero, by row and column.
using AngularMatrix = std::map<std::pair<int, int>, QuadComplex>;

/// A product of components of an angular momentum j with `states` = 2j + 1, between the states m = j … −j. In `word`,
/// 0, 1 and 2 stand for x, y and z, and 3 for the square of the vector. The empty product is the identity.
AngularMatrix angular_product(int states, std::span<const int> word);

inline constexpr int vector_square = 3;

}  // namespace ketgrid::detail
