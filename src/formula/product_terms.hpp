#pragma once

#include <vector>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// constant · joint · Π along[k], where along[k] depends on variable k alone and `joint` on none or on several.
struct ProductTerm {
  Formula constant = Formula::constant(1);
  std::vector<Formula> along{};
  Formula joint = Formula::constant(1);
};

/// Writes `formula` as a short sum of products, multiplying out sums, small powers and exponentials of sums.
std::vector<ProductTerm> product_terms(const Formula& formula, std::size_t variables);

/// The variables that `formula` depends on, in order.
std::vector<std::size_t> variables_in(const Formula& formula, std::size_t variables);

}  // namespace ketgrid::detail
