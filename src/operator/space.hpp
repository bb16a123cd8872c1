#pragma once

#include <memory>
#include <span>
#include <vector>

#include "basis/axis_grid.hpp"
#include "survey/field.hpp"
#include "tensor/axis_apply.hpp"

namespace ketgrid::detail::space {

/// The product basis of one sector, first axis fastest. Where m is good, φ has one function.
class Space {
 public:
  /// On a periodic axis the functions are e^{i·twist·x} times those of the grid, which is null where m is good.
  Space(const Model& model, Grids grids, std::vector<AxisClass> kinds, const Point& twists);

  [[nodiscard]] const Region& region() const { return region_; }
  [[nodiscard]] std::span<const ModelAxis> model_axes() const { return model_axes_; }
  [[nodiscard]] double twist(int axis) const { return twists_[axis]; }

  [[nodiscard]] int axes() const { return static_cast<int>(grids_.size()); }
  [[nodiscard]] const Grids& grids() const { return grids_; }
  [[nodiscard]] const std::vector<Index>& shape() const { return shape_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] AxisLayout layout(int axis) const;
  [[nodiscard]] const AxisBasis& basis(int axis) const { return *bases_[axis]; }
  [[nodiscard]] AxisClass kind(int axis) const { return kinds_[axis]; }

  /// θ on the Legendre grid, in a sector that mixes m: the waves of odd m in φ have a basis of their own.
  [[nodiscard]] bool is_split(int axis) const { return axis >= 0 && axis == split_axis_; }
  [[nodiscard]] const AxisBasis& odd_basis() const { return *odd_basis_; }
  [[nodiscard]] const Matrix<double>& odd_projector() const { return odd_projector_; }

  /// The coefficient of an axis's stiffness in −c∇², at each node of the axes before it.
  [[nodiscard]] std::vector<double> kinetic(int axis, double c) const;

  /// Applies `even` along an axis, or `odd` to the waves of odd m if the axis is split, to vectors of the given
  /// shape. Only the axes before it may differ in size from this grid's.
  [[nodiscard]] Vector<double> map_along(int axis, const Matrix<double>& even, const Matrix<double>& odd,
                                         const std::vector<Index>& shape, int parts,
                                         std::span<const double> vectors) const;
  /// The same with the values of the basis functions at `points`, each row times its `factor`. Updates `shape`.
  [[nodiscard]] Vector<double> evaluate_along(int axis, const Vector<double>& points, const Vector<double>& factor,
                                              std::vector<Index>& shape, int parts,
                                              std::span<const double> vectors) const;

  /// The samples of each axis, or its `points` where those are given.
  [[nodiscard]] std::vector<std::span<const double>> coordinates(
      const std::vector<const Vector<double>*>& points) const;
  /// Takes values at those coordinates from the samples to the nodes.
  template <class Scalar>
  [[nodiscard]] std::vector<Scalar> averaged(std::vector<Scalar> values,
                                             const std::vector<const Vector<double>*>& points) const;
  /// A coefficient at the nodes, or at `points` along some axes. Throws InputError if it is not finite there.
  [[nodiscard]] std::vector<double> sample(const Formula& coefficient,
                                           const std::vector<const Vector<double>*>& points) const;
  /// The same for one that depends on one axis alone.
  [[nodiscard]] Vector<double> sample_along(const Formula& coefficient, int axis, const Vector<double>& points) const;
  /// The diagonal of −c∇², with the model's c.
  [[nodiscard]] std::vector<double> kinetic_diagonal() const;

 private:
  Region region_;
  std::vector<ModelAxis> model_axes_;
  Point twists_;
  Grids grids_;
  std::vector<AxisClass> kinds_;
  std::vector<std::shared_ptr<const AxisBasis>> bases_;
  std::vector<Index> shape_;
  Index size_ = 1;
  int split_axis_ = -1;
  std::shared_ptr<const AxisBasis> odd_basis_;
  Matrix<double> odd_projector_;
};

template <class Scalar>
std::span<const double> entries(const Vector<Scalar>& vector) {
  return {reinterpret_cast<const double*>(vector.data()), vector.size() * sizeof(Scalar) / sizeof(double)};
}

/// The point of this index in the product of the coordinates.
Point point_on_grid(const std::vector<std::span<const double>>& coordinates, std::size_t index);

/// An array of this shape, seen from one axis.
AxisLayout layout_of(const std::vector<Index>& shape, int axis, Index parts, Index size);

/// Σ weights[b]·|values(b, i, a)|² over b and a, for each i. Without weights they are 1. A value is `parts` doubles.
std::vector<double> weighted_squares(const double* values, AxisLayout layout, Index rows, int parts,
                                     const std::vector<double>& weights);

/// Calls visit(index, b, i, a) for every entry of an array, where b counts along the axes before one axis, i along
/// it, and a along those after it.
template <class Visit>
void for_each_entry(AxisLayout layout, Index nodes, Visit visit) {
  if (layout.before == 1) {
    for (Index a = 0; a < layout.after; ++a) {
      for (Index i = 0; i < nodes; ++i) visit(a * nodes + i, 0, i, a);
    }
    return;
  }
  Index index = 0;
  for (Index a = 0; a < layout.after; ++a) {
    for (Index i = 0; i < nodes; ++i) {
      for (Index b = 0; b < layout.before; ++b) visit(index++, b, i, a);
    }
  }
}

}  // namespace ketgrid::detail::space
