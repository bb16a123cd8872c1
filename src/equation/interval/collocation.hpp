#pragma once

#include <memory>
#include <vector>

#include "basis/legendre_series.hpp"
#include "equation/interval/constraints.hpp"
#include "ketgrid/nodes.hpp"
#include "linalg/band_pencil.hpp"
#include "problem/expansion.hpp"

namespace ketgrid::detail::general {

/// On [−1, 1] an equation of order n is collocated at m Gauss nodes. The unknowns are u … u⁽ⁿ⁻¹⁾ at −1 and the m
/// Legendre coefficients of u⁽ⁿ⁾, so that lower derivatives come from integrating and nothing grows like m²ⁿ.
struct ReferenceElement {
  ReferenceElement(int order, int nodes);

  [[nodiscard]] Index width() const { return series.cols(); }

  Quadrature<double> gauss;
  Matrix<double> series;                    ///< Takes the unknowns to the Legendre coefficients of u.
  std::vector<Matrix<double>> derivatives;  ///< [k] takes them to u⁽ᵏ⁾ at the nodes, then at −1 and at 1.
};

/// The equation on one mesh, as A·z = E·B·z or A·z = f.
class Collocation {
 public:
  /// `energy` is a typical E, and `unit` a typical length; they only scale the unknowns.
  Collocation(const Domain& domain, const Constraints& constraints, std::vector<double> edges,
              std::shared_ptr<const ReferenceElement> reference, Complex energy, double unit);

  [[nodiscard]] const BandPencil& pencil() const { return pencil_; }
  [[nodiscard]] const ComplexVector& right_side() const { return right_side_; }
  [[nodiscard]] const std::vector<double>& edges() const { return edges_; }
  [[nodiscard]] Index elements() const { return std::ssize(edges_) - 1; }
  /// The element and the node at which a row of the pencil collocates; for a constraint, −1 and the point at which
  /// it fixes u itself, or NaN.
  [[nodiscard]] const std::vector<std::pair<Index, double>>& row_places() const { return row_places_; }

  /// The Legendre coefficients of u, one column an element.
  [[nodiscard]] ComplexMatrix series(const ComplexVector& z) const;
  [[nodiscard]] std::vector<SeriesSizes> sizes(const ComplexVector& z) const;
  /// A vector whose Euclidean norm is the norm of u in L².
  [[nodiscard]] ComplexVector embedded(const ComplexVector& z) const;
  /// Beyond a cut u is taken to be constant.
  [[nodiscard]] std::vector<Complex> values(const ComplexVector& z, const std::vector<double>& x) const;
  /// Left side minus right side.
  [[nodiscard]] Complex misfit(const ComplexVector& z, const Constraint& constraint) const;
  [[nodiscard]] std::vector<Expansion> expansions(const std::vector<ComplexVector>& solutions) const;

 private:
  [[nodiscard]] Index element_at(double x, int side) const;
  [[nodiscard]] double half_width(Index element) const { return (edges_[element + 1] - edges_[element]) / 2; }
  void number_elements(const std::vector<Constraint>& constraints);
  /// Adds factor·u^(order) at one point of the reference element to a run of entries that starts at `entries`.
  void add_derivative(Index element, Index point, int order, Complex factor, Complex* entries) const;
  [[nodiscard]] BandPencil::Row node_row(Index element, Index node, const FrozenOde& frozen, double weight) const;
  [[nodiscard]] BandPencil::Row constraint_row(const Constraint& constraint) const;

  const Domain* domain_;
  std::vector<double> edges_;
  std::shared_ptr<const ReferenceElement> reference_;
  std::vector<Index> offsets_;  ///< Of each element's unknowns.
  Matrix<double> scales_;       ///< From z to the unknowns of the reference element, one column an element.
  BandPencil pencil_;
  ComplexVector right_side_;
  std::vector<std::pair<Index, double>> row_places_;
};

}  // namespace ketgrid::detail::general
