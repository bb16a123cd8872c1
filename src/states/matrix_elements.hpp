#pragma once

#include <span>
#include <vector>

#include "states/standard_state.hpp"

namespace ketgrid::detail {

struct MatrixElements {
  std::vector<Complex> values{};  ///< Column-major; NaN where the integral diverges.
  double scale = 0;               ///< The size of the integrand's terms, which errors are relative to.
  double quadrature_error = 0;    ///< Absolute.
  double box_error = 0;           ///< Absolute: what may lie beyond the solver's box.
  bool diverges = false;

  void add(Complex factor, const MatrixElements& part);
};

/// ⟨i|formula|j⟩, refined until the quadrature error is below `accuracy` times the scale or the work is too great.
MatrixElements matrix_elements(const Model& model, std::span<const StandardState> states, const Formula& formula,
                               double accuracy, const Control& control);

/// The same between two lists of equal length, each of functions of about norm 1.
MatrixElements matrix_elements(const Model& model, std::span<const StandardState> bras,
                               std::span<const StandardState> kets, const Formula& formula, double accuracy,
                               const Control& control);

}  // namespace ketgrid::detail
