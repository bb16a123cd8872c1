#pragma once

#include <array>
#include <vector>

#include "operator/space.hpp"
#include "problem/form.hpp"

namespace ketgrid::detail::space {

/// −∂² along one axis, as one matrix, times `weights` on the axes before it.
template <class Scalar>
struct LaplacianTerm {
  AxisLayout layout;
  Matrix<Scalar> matrix;
  std::vector<double> weights{};
  bool odd_m_only = false;
  /// For elements, matrix = gradientᵀ·gradient + remainder.
  Matrix<double> gradient{};
  Matrix<Scalar> remainder{};
};

/// A matrix along one axis. On a split axis the waves of odd m have their own.
struct AxisStep {
  int axis = 0;
  Matrix<double> matrix{};
  Matrix<double> odd{};
};

/// factor·(the steps `back`)·diag(weights)·(the steps `there`). Without weights they are 1.
template <class Scalar>
struct QuadratureTerm {
  Scalar factor = 1;
  std::vector<AxisStep> there{};
  Vector<Scalar> weights{};
  std::vector<AxisStep> back{};
};

/// Adds the term's image of a vector of that space.
template <class Scalar>
void add_quadrature(const Space& space, const QuadratureTerm<Scalar>& term, const Scalar* in, Scalar* out);

/// An operator on a space. It is applied, never formed. Thread-safe.
template <class Scalar>
struct GridOperator {
  void apply(const Scalar* in, Scalar* out) const;
  /// Adds all but the diagonal.
  void add_terms(const Scalar* in, Scalar* out) const;
  /// For a Hermitian one, x†Hx/x†x with the kinetic energy as a sum of squares, and the size of what is rounded in it.
  [[nodiscard]] std::array<double, 2> quotient(const Scalar* x) const;

  const Space& space;
  std::vector<double> diagonal{};
  std::vector<LaplacianTerm<Scalar>> laplacian{};
  std::vector<QuadratureTerm<Scalar>> others{};
  Matrix<Scalar> odd_projector{};
};

/// `potential` is the form's at the nodes, without its deltas. −c∇² + V becomes one matrix an axis and a diagonal. Any
/// other term is integrated by the finer quadrature along the axes that it differentiates, and so keeps its matrices
/// apart only where its coefficient is no product. Real scalars suffice where there is no first derivative.
template <class Scalar>
GridOperator<Scalar> assemble(const Form& form, const Space& space, std::vector<double> potential);

/// −∂² along an axis, or −(∂ + i·twist)².
template <class Scalar>
Matrix<Scalar> twisted_stiffness(const AxisBasis& basis, double twist);

/// −i∂ + twist, which is L_z along φ. Zero for real states.
template <class Scalar>
Matrix<Scalar> momentum(const AxisBasis& basis, double twist);

}  // namespace ketgrid::detail::space
