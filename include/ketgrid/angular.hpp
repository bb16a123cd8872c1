#pragma once

#include <complex>
#include <memory>
#include <type_traits>
#include <vector>

#include "ketgrid/tensor.hpp"

// Angular momentum in finite dimensions, with ħ = 1, for double and Quad. Campos and Pimentel, sections 3 to 5.
// A function of n alone works on the nodes `equispaced(n)`.

namespace ketgrid {
namespace detail {
template <class Real>
struct Meridian;
}

/// Δ, the rotation by one node: a cyclic shift, with −1 in the corner for even n. Section 3, after eq. 12.
template <class Real = double>
Matrix<Real> shift_matrix(Index n);

/// The cyclic shift whose row j carries the factor e^{i·phaseⱼ}. Eq. 10.
template <class Real>
Matrix<std::complex<Real>> shift_matrix(const Vector<Real>& phases);

/// The Hermitian A with Δ = e^{iA}; it is −(2π/n)·L_z. Eqs. 14, 16 and 21.
template <class Real = double>
Matrix<std::complex<Real>> shift_generator(Index n);

/// L_z = −iD, with D the trigonometric matrix. Its eigenvalues are integers for odd n, half-integers for even n.
/// Eq. 22.
template <class Real = double>
Matrix<std::complex<Real>> lz_matrix(Index n);
template <class Real>
Matrix<std::complex<Real>> lz_matrix(const Vector<Real>& nodes, Warnings* warnings = nullptr);

/// exp(−i·angle·L_z), which is real and takes f(φ) to f(φ − angle). For even n a full turn gives −1. Eq. 23.
template <class Real = double>
Matrix<Real> rotation_matrix(Index n, std::type_identity_t<Real> angle);
template <class Real>
Matrix<Real> rotation_matrix(const Vector<Real>& nodes, std::type_identity_t<Real> angle);

/// Eigenvalues, and orthonormal eigenvectors as columns.
template <class Value, class Real>
struct Eigenbasis {
  Vector<Value> values;
  Matrix<std::complex<Real>> vectors;
};

/// m = −(n−1)/2 … (n−1)/2 and |m⟩ = e^{+imφ}/√n. These are the eigenvectors of Δ and A too, with the eigenvalues
/// e^{−2πim/n} and −2πm/n. Eqs. 13 and 15.
template <class Real = double>
Eigenbasis<Real, Real> lz_eigenbasis(Index n);

/// The eigenvalues e^{i(Γ + 2πk)/n} of `shift_matrix(phases)`, where Γ is the sum of the phases, and its eigenvectors.
template <class Real>
Eigenbasis<std::complex<Real>, Real> shift_eigenbasis(const Vector<Real>& phases);

/// How L² is represented on N colatitudes and M azimuths. M is always odd.
enum class SphereScheme {
  trigonometric,  ///< Eq. 30, exact for l ≤ (N−1)/2. N is odd and M ≥ N. Default nodes: `colatitude_nodes`.
  cotangent,      ///< Eq. 35 as printed, exact for l = N−2, N−4, … M ≥ 2N+1. Default nodes: midpoints.
  legendre,       ///< Cosines for even m and sines for odd m, exact for l < N. M ≥ 2N−1. Default: Gauss–Legendre.
};

/// An eigenvalue of the L² matrix, with the harmonic Yₗᵐ that it stands for.
template <class Real = double>
struct SphereState {
  std::complex<Real> eigenvalue;
  int l;
  int m;
  Index s;              ///< l² + l + m + 1, the index of section 4.1.
  double error;         ///< The distance of the eigenvalue from l(l+1).
  double vector_error;  ///< The sine of the angle between the eigenvector and the sampled harmonic.
  bool exact;           ///< Measured: error ≤ 1e-9·max(1, l(l+1)) and vector_error ≤ 1e-8; their squares for Quad.
};

/// A grid on the sphere, θ running fastest. Harmonics are orthonormal, with the Condon–Shortley phase.
template <class Real = double>
class SphereGrid {
 public:
  using Complex = std::complex<Real>;
  using Operator = TensorOperator<Real>;

  /// `n_phi` = 0 takes the least M that the scheme allows. Throws InputError, with the reason, for other sizes that
  /// it does not allow and for a node on a pole.
  SphereGrid(SphereScheme scheme, Index n_theta, Index n_phi = 0);
  SphereGrid(SphereScheme scheme, const Vector<Real>& theta, Index n_phi = 0, Warnings* warnings = nullptr);

  [[nodiscard]] const Vector<Real>& theta() const { return grid_.axes()[0].nodes; }
  [[nodiscard]] const Vector<Real>& phi() const { return grid_.axes()[1].nodes; }
  [[nodiscard]] Index size() const { return grid_.size(); }

  /// Multiplication by a function of (θ, φ), or by one value for each grid point.
  [[nodiscard]] Operator coefficient(const std::function<Real(std::span<const Real>)>& function) const {
    return grid_.coefficient(function);
  }
  [[nodiscard]] Operator diagonal(const Vector<Real>& values) const { return grid_.diagonal(values); }

  [[nodiscard]] Operator l2() const;
  /// The N × N matrix to which L² reduces on f(θ)·e^{imφ}.
  [[nodiscard]] Matrix<Real> l2_block(int m) const;
  /// S⁻¹·L²·S, symmetric and positive semidefinite, and the diagonal of S. Section 4.1. They exist on the default
  /// nodes of `trigonometric` and `legendre`; elsewhere they throw InputError.
  [[nodiscard]] Operator l2_symmetric() const;
  [[nodiscard]] Vector<Real> similarity() const;

  /// On the exact subspace these obey the algebra of angular momentum.
  [[nodiscard]] Operator lx() const;
  [[nodiscard]] Operator ly() const;
  [[nodiscard]] Operator lz() const;
  [[nodiscard]] Operator raising() const;
  [[nodiscard]] Operator lowering() const;

  /// All NM eigenvalues of L² by increasing real part, solved block by block in O(M·N³). `warnings` tells of those
  /// that are complex, negative or spoilt by rounding. Quad needs nodes that have a symmetric form.
  [[nodiscard]] std::vector<SphereState<Real>> spectrum(Warnings* warnings = nullptr) const;
  /// The computed eigenvectors with this m, a column for each l = |m| … |m| + N − 1. Their interpolants have norm 1
  /// and the phase of Yₗᵐ, so `interpolate` turns an exact one into that harmonic. Section 5, remark 4.
  [[nodiscard]] Matrix<Complex> eigenvectors(int m) const;

  /// Yₗᵐ at the grid points.
  [[nodiscard]] Vector<Complex> harmonic(int l, int m) const;
  /// The interpolant of grid values at the points (thetaₖ, phiₖ).
  [[nodiscard]] Vector<Complex> interpolate(const Vector<Complex>& values, const Vector<Real>& theta,
                                            const Vector<Real>& phi) const;

  /// The highest l that the transforms carry: (N−1)/2 for `trigonometric`, otherwise N − 1.
  [[nodiscard]] int max_degree() const;
  /// Between grid values and the coefficients of Yₗᵐ, which stand at l² + l + m. Inverse to each other on functions
  /// of degree up to `max_degree()`. O(M·N²).
  [[nodiscard]] Vector<Complex> to_coefficients(const Vector<Complex>& values) const;
  [[nodiscard]] Vector<Complex> to_values(const Vector<Complex>& coefficients) const;

 private:
  SphereGrid(std::shared_ptr<const detail::Meridian<Real>> meridian, Index n_phi);

  std::shared_ptr<const detail::Meridian<Real>> meridian_;
  TensorGrid<Real> grid_;
};

}  // namespace ketgrid
