#pragma once

#include <string>
#include <vector>

#include "ketgrid/matrix.hpp"

// Differentiation and interpolation in one variable, for double and Quad. Nodes may come in any order. Every function
// throws InputError if a node is repeated or not finite. Where the nodes are so badly conditioned that rounding can
// cost half the digits, a sentence is added to `warnings`.

namespace ketgrid {

using Warnings = std::vector<std::string>;

/// Takes values at the nodes to the `order`-th derivative of their interpolating polynomial there.
/// Exact to degree N − 1. Campos and Pimentel, eqs. 1, 2 and 4. O(order·N²).
template <class Real>
Matrix<Real> polynomial_matrix(const Vector<Real>& nodes, int order = 1, Warnings* warnings = nullptr);

/// The same for e^{ikx}, |k| ≤ (N−1)/2, on nodes distinct modulo 2π: k is an integer for odd N, a half-integer for
/// even N. For periodic functions and even N use `fourier_matrix`. Campos and Pimentel, eqs. 19 and 27.
/// O(N²) for order 1, O(N³) above.
template <class Real>
Matrix<Real> trigonometric_matrix(const Vector<Real>& nodes, int order = 1, Warnings* warnings = nullptr);

/// The same for cos kx, k = 0 … N−1, on nodes in [0, π].
template <class Real>
Matrix<Real> cosine_matrix(const Vector<Real>& nodes, int order = 1, Warnings* warnings = nullptr);

/// The same for sin kx, k = 1 … N, on nodes in (0, π).
template <class Real>
Matrix<Real> sine_matrix(const Vector<Real>& nodes, int order = 1, Warnings* warnings = nullptr);

/// The `order`-th power of the cotangent matrix, on nodes distinct modulo π. Exact for e^{ikx} with |k| ≤ N − 2 and
/// k ≡ N (mod 2). Campos and Pimentel, section 4.2.
template <class Real>
Matrix<Real> cotangent_matrix(const Vector<Real>& nodes, int order = 1, Warnings* warnings = nullptr);

/// The `order`-th derivative of a 2π-periodic function on `equispaced(n)`, for any n. For even n the highest mode is
/// cos(nx/2): even orders keep it, so they are not powers of order 1. O(n²).
template <class Real = double>
Matrix<Real> fourier_matrix(Index n, int order = 1);

/// Takes values at the nodes to values of their interpolating polynomial at `points`, one row a point.
/// The barycentric formula; O(N) a point.
template <class Real>
Matrix<Real> polynomial_interpolation(const Vector<Real>& nodes, const Vector<Real>& points);

/// The same in the space of `trigonometric_matrix`. Campos and Pimentel, eqs. 17 and 26.
template <class Real>
Matrix<Real> trigonometric_interpolation(const Vector<Real>& nodes, const Vector<Real>& points);

/// The same in the space of `cosine_matrix`.
template <class Real>
Matrix<Real> cosine_interpolation(const Vector<Real>& nodes, const Vector<Real>& points);

/// The same in the space of `sine_matrix`.
template <class Real>
Matrix<Real> sine_interpolation(const Vector<Real>& nodes, const Vector<Real>& points);

/// The same in the space of `fourier_matrix`, from `equispaced(n)`.
template <class Real>
Matrix<Real> fourier_interpolation(Index n, const Vector<Real>& points);

}  // namespace ketgrid
