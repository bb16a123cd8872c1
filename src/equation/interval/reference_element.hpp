#pragma once

#include <vector>

#include "ketgrid/matrix.hpp"
#include "ketgrid/nodes.hpp"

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

/// An element for each field of a system. Their unknowns follow one another.
struct ReferenceFields {
  ReferenceFields(const std::vector<int>& orders, int nodes);

  [[nodiscard]] Index width() const { return starts.back(); }
  [[nodiscard]] const Quadrature<double>& gauss() const { return fields[0].gauss; }
  [[nodiscard]] Index longest_series() const;

  std::vector<ReferenceElement> fields;
  std::vector<Index> starts{0};
};

}  // namespace ketgrid::detail::general
