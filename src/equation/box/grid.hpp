#pragma once

#include <array>
#include <vector>

#include "core/general_lapack.hpp"
#include "equation/box/box.hpp"
#include "problem/expansion.hpp"
#include "tensor/axis_apply.hpp"

namespace ketgrid::detail::general {

struct AxisMesh {
  std::vector<double> edges{};
  int degree = 0;
};

/// Lobatto elements on one axis. Neighbours share a node, except at a break, where each side has its own so that
/// coefficients can jump; both then stand for one unknown, as do the ends of a periodic axis.
struct GridAxis {
  GridAxis(const BoxSide& side, AxisMesh given);

  [[nodiscard]] Index size() const { return std::ssize(nodes); }
  /// Takes values at the nodes to values at `points`.
  [[nodiscard]] Matrix<double> interpolation(const std::vector<double>& points) const;

  AxisMesh mesh;
  std::vector<double> nodes{};
  std::vector<double> inner_nodes{};  ///< At a break or an end, moved just inside their own side.
  std::vector<double> weights{};
  std::vector<Index> starts{};  ///< The first node of each element.
  /// The first and second derivative. Where elements meet, the first is an average, and the second has the jump of the
  /// slope over the weight as well: Galerkin's method with Lobatto quadrature.
  std::array<Matrix<double>, 2> derivatives{};
  std::vector<std::array<Index, 2>> joints{};  ///< The nodes below and above each break, and across the periodic seam.

  Index unknowns = 0;
  std::vector<Index> unknown_of{};  ///< −1 where u is given.
  std::vector<Complex> factors{};   ///< u at a node over its unknown.
  std::vector<double> shares{};     ///< A node's part of its unknown's weight.
};

/// The last terms of the Legendre series on one element of one axis, at their largest over the other axes.
struct ElementTail {
  double tail = 0;
  bool slow = false;  ///< The series decays as it does beside a singularity.
};

/// A tensor product of axes, the first fastest.
class BoxGrid {
 public:
  BoxGrid(const Box& box, const std::vector<AxisMesh>& meshes);

  [[nodiscard]] const std::vector<GridAxis>& axes() const { return axes_; }
  [[nodiscard]] Index size() const { return std::ssize(unknown_of_); }
  [[nodiscard]] Index unknowns() const { return unknowns_; }
  [[nodiscard]] AxisLayout layout(int axis) const;
  /// The position along `axis` of a node of the grid.
  [[nodiscard]] Index index_along(int axis, Index node) const { return node / strides_[axis] % axes_[axis].size(); }
  [[nodiscard]] Index unknown_of(Index node) const { return unknown_of_[node]; }
  /// The nodes at one position along `axis`.
  [[nodiscard]] std::vector<Index> face(int axis, Index position) const;
  [[nodiscard]] std::vector<Complex> evaluate(const Formula& formula) const;
  [[nodiscard]] std::vector<Complex> evaluate(const Formula& formula, const std::vector<Index>& nodes) const;

  /// From unknowns to nodes, with 0 where u is given.
  [[nodiscard]] ComplexVector scatter(const ComplexVector& unknowns) const;
  /// From nodes to unknowns, averaging by weight.
  [[nodiscard]] ComplexVector gather(const ComplexVector& values) const;
  /// The same for values that have no phase, such as a coefficient's.
  [[nodiscard]] ComplexVector average(const ComplexVector& values) const;
  [[nodiscard]] std::vector<double> unknown_weights() const;

  [[nodiscard]] ComplexVector differentiate(const ComplexVector& values, const Orders& orders) const;
  /// The values on the tensor product of points[0], points[1], …
  [[nodiscard]] ComplexVector interpolate(const ComplexVector& values,
                                          const std::vector<std::vector<double>>& points) const;
  [[nodiscard]] std::vector<ElementTail> tails(const ComplexVector& values, int axis) const;
  [[nodiscard]] std::vector<Expansion> expansions(const std::vector<ComplexVector>& functions) const;

 private:
  [[nodiscard]] ComplexVector transformed(ComplexVector values, const std::vector<Matrix<double>>& matrices) const;

  std::vector<GridAxis> axes_;
  std::vector<Index> strides_;
  Index unknowns_ = 1;
  std::vector<Index> unknown_of_{0};
  std::vector<Complex> factors_{1};
  std::vector<double> shares_{1};
};

/// The largest modulus; infinite if an entry is not finite.
double largest_entry(const ComplexVector& values);

}  // namespace ketgrid::detail::general
