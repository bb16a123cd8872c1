#pragma once

#include <functional>

#include "core/general_lapack.hpp"

namespace ketgrid::detail {

struct LowestValue {
  double value = 0;
  double error = 0;
};

/// The lowest eigenvalue of a small Hermitian matrix, whose entries may differ in size by any factor: a large one
/// spoils it only as far as the eigenvector has a share there. `noise` bounds the errors of the diagonal, and `share`
/// the relative errors of the rest.
LowestValue lowest_value(ComplexMatrix matrix, Vector<double> noise, double share);

double lowest_value(ComplexMatrix matrix);

/// f of a Hermitian matrix.
ComplexMatrix function_of_matrix(ComplexMatrix matrix, const std::function<double(double)>& f);

}  // namespace ketgrid::detail
