#pragma once

#include <vector>

#include "ketgrid/derivative.hpp"

namespace ketgrid::detail {

/// What stands for x − y in a Lagrange basis.
enum class Gap {
  difference,  ///< x − y
  half_sine,   ///< sin((x − y)/2)
  sine,        ///< sin(x − y)
  cosine,      ///< cos x − cos y
};

/// gap(xᵢ, y) for every i.
template <class Real>
void fill_gaps(Gap gap, const Vector<Real>& x, const Real& y, Real* gaps);

/// Throws InputError unless there are nodes, all finite, and no gap between two of them vanishes.
template <class Real>
void require_distinct(Gap gap, const Vector<Real>& nodes);

/// Products of many factors, with mantissa and exponent kept apart so that none overflows.
template <class Real>
struct Products {
  Vector<Real> mantissa;  ///< In [1/2, 1) in size, or 0.
  std::vector<int> exponent;

  /// About log₂ of the largest product over the smallest.
  [[nodiscard]] int spread() const;
};

/// Πₗ gap(pointᵢ, nodeₗ) for each point, without the factor that is exactly 0 where a point is a node. At the nodes
/// these are the diagonals of P, T and S in Campos and Pimentel, eqs. 2, 19 and 34, up to a common factor.
template <class Real>
Products<Real> gap_products(Gap gap, const Vector<Real>& nodes, const Vector<Real>& points);

/// Multiplies entry (i, j) by rowsᵢ/columnsⱼ. Throws InputError if the result overflows.
template <class Real>
void scale_by_ratios(Matrix<Real>& matrix, const Products<Real>& rows, const Products<Real>& columns);

/// Adds a warning if the products at the nodes differ so much that rounding can cost half the digits.
template <class Real>
void warn_of_conditioning(const Products<Real>& products, Warnings* warnings);

}  // namespace ketgrid::detail
