#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// strength·δ(x − position), where x is the variable `axis`. The strength depends on the other variables alone.
struct Delta {
  int axis = 0;
  Quad position = 0;
  Formula strength{};
};

struct MisplacedDelta {
  std::size_t position = 0;  ///< In the text.
  std::string_view reason{};
};

/// The first delta that does not take a linear function of one variable, or in which the formula is not linear.
std::optional<MisplacedDelta> misplaced_delta(const Formula& formula);

/// Those of a formula that has no misplaced one. A delta of a constant is left out.
std::vector<Delta> deltas_of(const Formula& formula);

Formula without_deltas(const Formula& formula);

}  // namespace ketgrid::detail
