#pragma once

#include "derivative/products.hpp"

namespace ketgrid::detail {

/// Throws InputError for a negative order, and ResourceError if n × n matrices do not fit.
void require_matrix(std::ptrdiff_t n, int order, std::size_t entry_bytes);

/// The `order`-th derivative of the interpolating polynomial in x (Gap::difference) or in cos x (Gap::cosine).
template <class Real>
Matrix<Real> lagrange_derivative(Gap gap, const Vector<Real>& nodes, int order, Warnings* warnings);

/// Throws InputError if an entry has overflowed.
template <class Real>
Matrix<Real> checked_finite(Matrix<Real> matrix, int order);

/// Throws InputError unless the nodes lie in (0, π), or in [0, π] if `poles_allowed`.
template <class Real>
void require_colatitudes(const Vector<Real>& nodes, bool poles_allowed);

/// D̃ of Campos and Pimentel, eq. 19: the trigonometric matrix without its similarity transformation.
template <class Real>
Matrix<Real> reduced_trigonometric_matrix(const Vector<Real>& nodes);

/// a·b, by BLAS for double.
template <class Real>
Matrix<Real> matrix_product(const Matrix<Real>& a, const Matrix<Real>& b);

}  // namespace ketgrid::detail
