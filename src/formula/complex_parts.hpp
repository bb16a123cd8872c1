#pragma once

#include "formula/formula.hpp"

namespace ketgrid::detail {

struct ComplexParts {
  Formula real{};
  Formula imaginary{};

  [[nodiscard]] Formula whole() const;
};

/// Two formulas without i. A part that has no i in it counts as real. Throws InputError for a function of a complex
/// argument that has no such parts among the elementary functions.
ComplexParts complex_parts(const Formula& formula);

}  // namespace ketgrid::detail
