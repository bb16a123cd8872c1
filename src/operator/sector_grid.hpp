#pragma once

#include <memory>
#include <span>
#include <vector>

#include "basis/axis_grid.hpp"
#include "survey/setting.hpp"
#include "tensor/axis_apply.hpp"

namespace ketgrid::detail::space {

/// The product basis of one sector, first axis fastest. Where m is good, φ has one function.
class SectorGrid {
 public:
  SectorGrid(const Setting& setting, Grids grids, const SectorKey& key);

  [[nodiscard]] int axes() const { return static_cast<int>(grids_.size()); }
  [[nodiscard]] const Grids& grids() const { return grids_; }
  [[nodiscard]] const std::vector<Index>& shape() const { return shape_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] AxisLayout layout(int axis) const;
  [[nodiscard]] const AxisBasis& basis(int axis) const { return *bases_[axis]; }
  [[nodiscard]] AxisClass kind(int axis) const { return kinds_[axis]; }

  /// θ on the Legendre grid, in a sector that mixes m: the waves of odd m in φ have a basis of their own.
  [[nodiscard]] bool is_split(int axis) const { return axis == split_axis_; }
  [[nodiscard]] const AxisBasis& odd_basis() const { return *odd_basis_; }
  [[nodiscard]] const Matrix<double>& odd_projector() const { return odd_projector_; }

  /// The coefficient of an axis's stiffness, at each node of the axes before it.
  [[nodiscard]] std::vector<double> kinetic(const Region& region, int axis) const;

  /// Applies `even` along an axis, or `odd` to the waves of odd m if the axis is split, to vectors of the given
  /// shape. Only the axes before it may differ in size from this grid's.
  [[nodiscard]] Vector<double> map_along(int axis, const Matrix<double>& even, const Matrix<double>& odd,
                                         const std::vector<Index>& shape, int parts,
                                         std::span<const double> vectors) const;
  /// The same with the values of the basis functions at `points`, each row times its `factor`. Updates `shape`.
  [[nodiscard]] Vector<double> evaluate_along(int axis, const Vector<double>& points, const Vector<double>& factor,
                                              std::vector<Index>& shape, int parts,
                                              std::span<const double> vectors) const;

  /// V − offset at the nodes, or along one `axis` at its `points` instead. Throws InputError if V is not finite there.
  [[nodiscard]] std::vector<double> sample_potential(const Setting& setting, int axis = -1,
                                                     const Vector<double>& points = {}) const;
  /// The diagonal of the kinetic energy.
  [[nodiscard]] std::vector<double> kinetic_diagonal(const Region& region) const;

 private:
  Grids grids_;
  std::vector<AxisClass> kinds_;
  std::vector<std::shared_ptr<const AxisBasis>> bases_;
  std::vector<Index> shape_;
  Index size_ = 1;
  int split_axis_ = -1;
  std::shared_ptr<const AxisBasis> odd_basis_;
  Matrix<double> odd_projector_;
};

inline std::span<const double> entries(const Vector<double>& vector) {
  return {vector.data(), static_cast<std::size_t>(vector.size())};
}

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
