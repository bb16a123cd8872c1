#pragma once

#include "problem/form.hpp"
#include "states/matrix_elements.hpp"

namespace ketgrid::detail {

/// ⟨i|matrix|j⟩, summed over the components. A term without derivatives may have deltas.
MatrixElements operator_elements(const StateSet& set, const OperatorMatrix& matrix, double accuracy,
                                 const Control& control);

}  // namespace ketgrid::detail
