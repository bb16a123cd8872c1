#pragma once

#include <compare>
#include <optional>
#include <span>
#include <vector>

#include "solve/control.hpp"
#include "solve/space/axes/axis_grid.hpp"
#include "solve/space/survey/far_field.hpp"
#include "tensor/axis_apply.hpp"

namespace ketgrid::detail::space {

/// What all sectors and resolutions of a problem share. Energies in a sector are measured from `offset`.
struct Setting {
  const Model& model;
  const Control& control;
  Region region;
  Field potential;  ///< With the diamagnetic term.
  Survey survey;
  FarField far;
  bool axial = false;  ///< V does not depend on φ, so that m is good.
  double offset = 0;
  double quantum = 0;  ///< The scale of the kinetic energy.
  double noise = 0;    ///< The rounding error of V near the lowest well.

  /// On a periodic axis the grid holds u, and ψ = e^{i·twist·x} u.
  [[nodiscard]] double twist(int axis) const;
  /// The wavenumber along φ of the sector m.
  [[nodiscard]] double wavenumber(int m) const;
  /// cB, the factor of L_z.
  [[nodiscard]] double zeeman() const;
  /// A particle can leave along the axis. A magnetic field holds each m at a finite radius.
  [[nodiscard]] bool lets_out(int axis) const;
  /// 2 where states are complex: their real and imaginary parts then alternate in a vector of doubles.
  [[nodiscard]] int parts() const;
};

/// A symmetry class.
struct SectorKey {
  std::array<int, most_axes> parity{};  ///< 0 along an axis without a mirror.
  int m = 0;

  auto operator<=>(const SectorKey&) const = default;
};

/// The grids of all axes. That of φ is null where m is good.
using Grids = std::vector<AxisGrid::Pointer>;

/// The product basis of one sector, first axis fastest. Where m is good, φ has one function.
class SectorGrid {
 public:
  SectorGrid(const Setting& setting, Grids grids, const SectorKey& key);

  [[nodiscard]] int axes() const { return static_cast<int>(grids_.size()); }
  [[nodiscard]] const Grids& grids() const { return grids_; }
  [[nodiscard]] const std::vector<Index>& shape() const { return shape_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] AxisLayout layout(int axis) const;
  [[nodiscard]] const AxisBasis& basis(int axis) const { return bases_[axis]; }
  [[nodiscard]] AxisClass kind(int axis) const { return kinds_[axis]; }

  /// θ on the Legendre grid, in a sector that mixes m: the waves of odd m in φ have a basis of their own.
  [[nodiscard]] bool is_split(int axis) const { return axis == split_axis_; }
  [[nodiscard]] const AxisBasis& odd_basis() const { return odd_basis_; }
  [[nodiscard]] const Matrix<double>& odd_projector() const { return odd_projector_; }

  /// The coefficient of an axis's stiffness, at each node of the axes before it.
  [[nodiscard]] std::vector<double> kinetic(const Region& region, int axis) const;

  /// Applies `even` along an axis, or `odd` to the waves of odd m if the axis is split, to vectors of the given
  /// shape. Only the axes before it may differ in size from this grid's.
  [[nodiscard]] std::vector<double> map_along(int axis, const Matrix<double>& even, const Matrix<double>& odd,
                                              const std::vector<Index>& shape, int parts,
                                              std::span<const double> vectors) const;
  /// The same with the values of the basis functions at `points`, each row times its `factor`. Updates `shape`.
  [[nodiscard]] std::vector<double> evaluate_along(int axis, const Vector<double>& points, const Vector<double>& factor,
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
  std::vector<AxisBasis> bases_;
  std::vector<Index> shape_;
  Index size_ = 1;
  int split_axis_ = -1;
  AxisBasis odd_basis_;
  Matrix<double> odd_projector_;
};

/// An array of this shape, seen from one axis.
AxisLayout layout_of(const std::vector<Index>& shape, int axis, Index parts, Index entries);

/// Calls visit(index, b, i, a) for every entry of an array, where b counts along the axes before one axis, i along
/// it, and a along those after it.
template <class Visit>
void for_each_entry(AxisLayout layout, Index nodes, Visit visit) {
  Index index = 0;
  for (Index a = 0; a < layout.after; ++a) {
    for (Index i = 0; i < nodes; ++i) {
      for (Index b = 0; b < layout.before; ++b) visit(index++, b, i, a);
    }
  }
}

}  // namespace ketgrid::detail::space
