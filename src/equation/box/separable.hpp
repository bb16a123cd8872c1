#pragma once

#include <vector>

#include "equation/box/system.hpp"

namespace ketgrid::detail::general {

/// The inverse of s·(A₁ ⊕ A₂ ⊕ …), where each Aₖ is the operator over s, averaged over the other axes. It is exact for
/// a separable operator. Each Aₖ is brought to Schur form, which is stable however far from normal it is.
class SeparableInverse {
 public:
  SeparableInverse(const BoxGrid& grid, const GridOperator& operation, const ComplexVector& scale);

  ComplexVector operator()(const ComplexVector& right_side) const;

  /// The lowest real part of an eigenvalue of A₁ ⊕ A₂ ⊕ …
  [[nodiscard]] double lowest() const;
  /// Whether one of them is next to 0. It is then moved away.
  [[nodiscard]] bool nearly_singular() const { return nearly_singular_; }

 private:
  struct AxisForm {
    ComplexMatrix inward;  ///< To the Schur basis.
    ComplexMatrix outward;
    ComplexMatrix triangular;
    bool diagonal;
    AxisLayout layout;
  };

  void substitute(int axis, Complex* values, const Complex* pivots) const;

  std::vector<AxisForm> forms_;
  ComplexVector inverse_scale_;
  ComplexVector inverse_pivots_;
  bool nearly_singular_ = false;
};

}  // namespace ketgrid::detail::general
