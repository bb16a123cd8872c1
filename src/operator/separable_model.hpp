#pragma once

#include "operator/mean_field.hpp"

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
  /// The modes of one axis: one matrix, or one chosen by the mode of the later axes.
  struct Stage {
    AxisLayout layout;
    std::vector<Matrix<Scalar>> modes;
    std::vector<std::vector<Index>> slabs;  ///< For each matrix, where it applies.
    Matrix<Scalar> adjoint;  ///< Of the first axis's only matrix: there a product with a transpose is slow.
  };

  void add_stage(const Setting& setting, const Space& grid, int axis, const std::vector<double>& potential,
                 std::vector<double>& barriers);
  /// Leaves the result in `data`, which may trade places with `spare`.
  void transform(Transpose direction, Scalar*& data, Scalar*& spare) const;

  std::vector<Stage> stages_;
  std::vector<double> energies_{0.0};
  double work_ = 0;
};

}  // namespace ketgrid::detail::space
