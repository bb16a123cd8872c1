#pragma once

#include <optional>
#include <vector>

#include "scatter/scaled/scaled_operator.hpp"

namespace ketgrid::detail::space::scaled {

struct Eigenpair {
  Complex value{};
  ComplexVector right{};  ///< Of norm 1.
  ComplexVector left{};   ///< leftᵀ·right = 1, so that its norm is the condition of the value.
};

/// The eigenpairs within a distance of a shift, nearest first.
struct Disc {
  std::vector<Eigenpair> pairs{};
  double radius = 0;
};

/// The eigenpairs of H₁ ⊕ H₂ ⊕ …, which are sums and products of those of the axes.
class SeparatedSpectrum {
 public:
  /// Unset unless the matrix is such a sum, to rounding.
  static std::optional<SeparatedSpectrum> of(const ScaledOperator& hamiltonian);

  /// Leaves out the rotated continuum of each axis: the values that `slope`, dH/d angle, moves by more than
  /// `least_drift` and a good part of their imaginary part.
  void drop_continuum(const ComplexSparse& slope, double least_drift);

  /// Without the products of bound states, which stay bound even above the lowest threshold.
  [[nodiscard]] Disc near(Complex shift, Index count) const;

 private:
  /// The entries on the line along one axis through the centre.
  [[nodiscard]] ComplexMatrix line(const ComplexSparse& matrix, std::size_t k) const;

  std::shared_ptr<const ScaledGrid> grid_;
  Index centre_ = 0;
  std::vector<std::vector<Eigenpair>> axes_;
  std::vector<double> thresholds_;  ///< Of each axis.
};

}  // namespace ketgrid::detail::space::scaled
