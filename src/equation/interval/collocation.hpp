#pragma once

#include <memory>
#include <vector>

#include "basis/legendre_series.hpp"
#include "equation/interval/constraints.hpp"
#include "equation/interval/reference_element.hpp"
#include "ketgrid/nodes.hpp"
#include "linalg/band_pencil.hpp"
#include "problem/expansion.hpp"

namespace ketgrid::detail::general {

/// The equation on one mesh, as A·z = E·B·z or A·z = f. A row with higher powers of E, P₀ + E·P₁ + E²·P₂, gets further
/// unknowns and rows: P₀z + E·t = 0 and t = (P₁ + E·P₂)z.
class Collocation {
 public:
  /// `energy` is a typical E, and `unit` a typical length; they only scale the unknowns.
  Collocation(const Domain& domain, const Constraints& constraints, std::vector<double> edges,
              std::shared_ptr<const ReferenceFields> reference, Complex energy, double unit);

  [[nodiscard]] const BandPencil& pencil() const { return pencil_; }
  [[nodiscard]] const ComplexVector& right_side() const { return right_side_; }
  [[nodiscard]] const std::vector<double>& edges() const { return edges_; }
  [[nodiscard]] Index elements() const { return std::ssize(edges_) - 1; }
  /// The element and the node at which a row of the pencil collocates; for a constraint, −1 and the point at which
  /// it fixes u itself, or NaN.
  [[nodiscard]] const std::vector<std::pair<Index, double>>& row_places() const { return row_places_; }

  /// The Legendre coefficients of u, one column an element, field after field.
  [[nodiscard]] ComplexMatrix series(const ComplexVector& z) const;
  [[nodiscard]] std::vector<SeriesSizes> sizes(const ComplexVector& z) const;
  /// A vector whose Euclidean norm is the norm of u in L².
  [[nodiscard]] ComplexVector embedded(const ComplexVector& z) const;
  /// The share of each field in that norm; none if there is only one.
  [[nodiscard]] std::vector<double> weights(const ComplexVector& z) const;
  /// Field after field. Beyond a cut u is taken to be constant.
  [[nodiscard]] std::vector<Complex> values(const ComplexVector& z, const std::vector<double>& x) const;
  /// Left side minus right side.
  [[nodiscard]] Complex misfit(const ComplexVector& z, const Constraint& constraint) const;
  [[nodiscard]] std::vector<Expansion> expansions(const std::vector<ComplexVector>& solutions) const;

 private:
  [[nodiscard]] Index element_at(double x, int side) const;
  [[nodiscard]] double half_width(Index element) const { return (edges_[element + 1] - edges_[element]) / 2; }
  [[nodiscard]] Index fields() const { return std::ssize(reference_->fields); }

  /// The entries that multiply each power of E, from the unknown `first` on.
  struct PolynomialRow {
    Index first = 0;
    std::vector<std::vector<Complex>> powers{};
  };

  void number_elements(const std::vector<Constraint>& constraints);
  void set_scales(const std::vector<double>& x, const std::vector<FrozenOde>& frozen, Complex energy, double unit);
  /// Adds factor·E^power·u^(order) of a field at one point of the reference element.
  void add_derivative(Index element, Index point, int field, int order, int power, Complex factor,
                      PolynomialRow& row) const;
  [[nodiscard]] PolynomialRow node_row(Index element, Index node, int equation, const FrozenOde& frozen,
                                       double weight) const;
  [[nodiscard]] PolynomialRow constraint_row(const Constraint& constraint) const;
  /// Its further unknowns begin at `spare`, which moves past them. `energy` is a typical |E|.
  static std::vector<BandPencil::Row> linearised(PolynomialRow row, Index& spare, double energy);

  const Domain* domain_;
  std::vector<double> edges_;
  std::shared_ptr<const ReferenceFields> reference_;
  std::vector<Index> offsets_;  ///< Of each element's unknowns. Those that powers of E need follow them.
  Matrix<double> scales_;       ///< From z to the unknowns of the reference element, one column an element.
  BandPencil pencil_;
  ComplexVector right_side_;
  std::vector<std::pair<Index, double>> row_places_;
};

}  // namespace ketgrid::detail::general
