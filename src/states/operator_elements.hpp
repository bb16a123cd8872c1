#pragma once

#include "problem/form.hpp"
#include "states/matrix_elements.hpp"

namespace ketgrid::detail {

/// ⟨i|Σ terms|j⟩. A term without derivatives may have deltas. `weight` is that of the inner product.
MatrixElements operator_elements(const Model& model, std::span<const StandardState> states, std::span<const Term> terms,
                                 const Formula& weight, double accuracy, const Control& control);

}  // namespace ketgrid::detail
