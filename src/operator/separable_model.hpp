#pragma once

#include "operator/mean_field.hpp"
#include "operator/product_modes.hpp"

namespace ketgrid::detail::space {

/// The kinetic energy plus a mean field, diagonalised one axis at a time from the last to the first. The eigenvalue of
/// an angle is the strength of the centrifugal term of the axis before it.
template <class Scalar>
class SeparableModel {
 public:
  SeparableModel(const Setting& setting, const Space& grid, const AxisArrays& mean_field);

  /// Of the product modes, in the order of their coefficients.
  [[nodiscard]] const std::vector<double>& energies() const { return energies_; }
  /// The operations that building it took, roughly.
  [[nodiscard]] double work() const { return work_; }
  /// Multiplies each mode's coefficient in `vector` by 1/(its height above `value` + width). A depth counts a fifth.
  void resolve(double value, double width, Scalar* vector) const;
  /// Takes coefficients of modes to those of nodes.
  void synthesise(Scalar* vector) const;

 private:
  void add_stage(const Setting& setting, const Space& grid, int axis, const std::vector<double>& potential,
                 std::vector<double>& barriers);

  std::vector<AxisModes<Scalar>> stages_;
  std::vector<double> energies_{0.0};
  double work_ = 0;
};

}  // namespace ketgrid::detail::space
