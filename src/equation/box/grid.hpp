#pragma once

#include <array>
#include <memory>
#include <vector>

#include "basis/element_grid.hpp"
#include "core/general_lapack.hpp"
#include "equation/box/box.hpp"
#include "operator/space.hpp"

namespace ketgrid::detail::general {

/// For each axis, the last Legendre coefficients of each cell, at their largest over the other axes.
using BoxTails = std::vector<std::vector<double>>;

/// The space of a box. Functions are held as their values at all nodes, those on the faces too. Coefficients are held
/// at the samples, of which a node on a break has two.
class BoxGrid {
 public:
  BoxGrid(const Box& box, const std::vector<space::ElementMesh>& meshes);

  [[nodiscard]] const space::Space& space() const { return *space_; }
  [[nodiscard]] int axes() const { return space_->axes(); }
  [[nodiscard]] Index size() const { return space_->size(); }
  [[nodiscard]] double length(int axis) const;
  /// The roots of the weights of the nodes.
  [[nodiscard]] const ComplexVector& roots() const { return roots_; }
  /// Orthonormal columns that span the coefficients along an axis which are periodic, or 0 where u is given.
  [[nodiscard]] const ComplexMatrix& free_functions(int axis) const { return free_functions_[axis]; }
  [[nodiscard]] Index unknowns() const;

  [[nodiscard]] const space::ElementSamples& elements(int axis) const { return elements_[axis]; }
  [[nodiscard]] Index samples() const { return std::ssize(nodes_of_samples_); }
  [[nodiscard]] Index samples(int axis) const { return std::ssize(elements_[axis].nodes); }
  [[nodiscard]] Index stride(int axis) const { return strides_[axis]; }
  [[nodiscard]] Index index_along(int axis, Index sample) const { return sample / strides_[axis] % samples(axis); }
  /// −1 where u is given.
  [[nodiscard]] Index node_of(Index sample) const { return nodes_of_samples_[sample]; }
  /// The samples at one position along `axis`.
  [[nodiscard]] std::vector<Index> face(int axis, Index position) const;
  [[nodiscard]] std::vector<Complex> evaluate(const Formula& formula, const std::vector<Index>& samples) const;
  /// From the samples to the nodes, but for the axes along which `orders` differentiates.
  [[nodiscard]] ComplexVector average(const ComplexVector& values, const Orders& orders = {}) const;

  /// The values on the tensor product of points[0], points[1], …
  [[nodiscard]] ComplexVector interpolate(const ComplexVector& values,
                                          const std::vector<std::vector<double>>& points) const;
  /// Raises `tails` to those of one more function, relative to its size.
  void include_tails(const ComplexVector& values, BoxTails& tails) const;
  /// ∫|∇u|² in the highest modes of all cells.
  [[nodiscard]] double energy_in_top_modes(const ComplexVector& values) const;
  [[nodiscard]] std::vector<Expansion> expansions(const std::vector<ComplexVector>& functions) const;

 private:
  std::shared_ptr<const space::Space> space_;
  ComplexVector roots_;
  std::vector<ComplexMatrix> free_functions_;
  std::vector<space::ElementSamples> elements_;
  std::vector<Index> strides_;
  std::vector<Index> nodes_of_samples_{0};
};

double worst_tail(const BoxTails& tails);

/// The largest modulus; infinite if an entry is not finite.
double largest_entry(const ComplexVector& values);

}  // namespace ketgrid::detail::general
