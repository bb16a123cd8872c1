#pragma once

#include <functional>
#include <optional>
#include <string_view>
#include <type_traits>
#include <utility>

#include "ketgrid/matrix.hpp"

// Node families. `Real` is double, or Quad from quad.hpp. Each throws InputError for a count that it cannot serve.

namespace ketgrid {

/// Increasing nodes, with weights such that Σ wⱼ f(xⱼ) ≈ ∫ f(x) ω(x) dx for the family's weight function ω.
template <class Real = double>
struct Quadrature {
  Vector<Real> nodes;
  Vector<Real> weights;
};

/// −π + 2πj/n for j = 1 … n, with equal weights. Exact for e^{ikx}, |k| < n. Campos and Pimentel, eq. 20.
template <class Real = double>
Quadrature<Real> equispaced(Index n);

/// The zeros of Tₙ on [−1, 1], ω = 1/√(1−x²). Exact to degree 2n − 1.
template <class Real = double>
Quadrature<Real> chebyshev(Index n);

/// The extrema of Tₙ₋₁, both ends included, ω = 1/√(1−x²). Exact to degree 2n − 3; n ≥ 2.
template <class Real = double>
Quadrature<Real> chebyshev_lobatto(Index n);

/// The zeros of Pₙ on [−1, 1], ω = 1. Exact to degree 2n − 1. O(n²), as are all the families below.
template <class Real = double>
Quadrature<Real> legendre(Index n);

/// Gauss–Lobatto on [−1, 1], both ends included, ω = 1. Exact to degree 2n − 3; n ≥ 2.
template <class Real = double>
Quadrature<Real> lobatto(Index n);

/// Gauss–Radau on [−1, 1], with −1 included, ω = 1. Exact to degree 2n − 2.
template <class Real = double>
Quadrature<Real> radau(Index n);

/// Gauss–Jacobi on [−1, 1], ω = (1−x)^α (1+x)^β with α, β > −1. Exact to degree 2n − 1.
template <class Real = double>
Quadrature<Real> jacobi(Index n, std::type_identity_t<Real> alpha, std::type_identity_t<Real> beta);

/// Gauss–Hermite on the line, ω = e^{−x²}. Exact to degree 2n − 1. Weights too small for `Real` are 0.
template <class Real = double>
Quadrature<Real> hermite(Index n);

/// Gauss–Laguerre on [0, ∞), ω = x^α e^{−x} with α > −1. Exact to degree 2n − 1. Weights too small for `Real` are 0.
template <class Real = double>
Quadrature<Real> laguerre(Index n, std::type_identity_t<Real> alpha = 0);

/// The n colatitudes in (0, π) with Σ′ cot((θⱼ − θₗ)/2) = −cot θⱼ. Campos and Pimentel, eq. 33. O(n³).
template <class Real = double>
Vector<Real> colatitude_nodes(Index n);

/// The n nodes between `lower` and `upper`, which may be infinite, with Σ′ 1/(xⱼ − xₗ) = −γ′(xⱼ)/γ(xⱼ): a maximum of
/// Πγ(xⱼ)·Π|xⱼ − xₗ|, and the only one if log γ is concave. Campos and Pimentel, eq. 3. O(n³).
/// `log_derivative` is γ′/γ. Throws IllPosedError if the nodes find no such equilibrium.
template <class Real = double>
Vector<Real> equilibrium_nodes(Index n, const std::type_identity_t<std::function<Real(Real)>>& log_derivative,
                               std::type_identity_t<Real> lower, std::type_identity_t<Real> upper);

/// The same for γ as a formula in x. The default range is the interval around the origin on which γ is positive.
Vector<double> equilibrium_nodes(Index n, std::string_view gamma, std::optional<std::pair<double, double>> range = {});

}  // namespace ketgrid
