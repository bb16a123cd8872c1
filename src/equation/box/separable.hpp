#pragma once

#include <vector>

#include "equation/box/system.hpp"
#include "operator/product_modes.hpp"

namespace ketgrid::detail::general {

/// The inverse of s·(A₁ ⊕ A₂ ⊕ …), where each Aₖ is the operator over s, averaged over the other axes. It is exact for
/// a separable operator. Each Aₖ is brought to Schur form, which is stable however far from normal it is. The result
/// is a free function, and only the equations that those test enter it.
class SeparableInverse {
 public:
  SeparableInverse(const BoxGrid& grid, const BoxTerms& terms, const ComplexVector& scale);

  ComplexVector operator()(const ComplexVector& right_side) const;

  /// The lowest real part of an eigenvalue of A₁ ⊕ A₂ ⊕ …
  [[nodiscard]] double lowest() const;
  /// Whether one of them is next to 0. It is then moved away.
  [[nodiscard]] bool nearly_singular() const { return nearly_singular_; }

 private:
  struct Triangle {
    ComplexMatrix matrix;
    bool diagonal = true;
  };

  void add_axis(const BoxGrid& grid, int axis, const ComplexMatrix& matrix);
  void substitute(std::size_t stage, Complex* values, const Complex* pivots) const;

  std::vector<space::AxisModes<Complex>> modes_;  ///< From the last axis to the first, as are the triangles.
  std::vector<Triangle> triangles_;
  ComplexVector inverse_scale_;
  ComplexVector inverse_pivots_;
  bool nearly_singular_ = false;
};

}  // namespace ketgrid::detail::general
