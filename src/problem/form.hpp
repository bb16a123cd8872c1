#pragma once

#include <functional>
#include <map>
#include <utility>
#include <vector>

#include "formula/formula.hpp"
#include "ketgrid/problem.hpp"

namespace ketgrid::detail {

inline constexpr int no_derivative = -1;

/// ∂†·coefficient·∂, with the derivatives along the axes `left` and `right`. The adjoint is that of the volume element.
struct Term {
  int left = no_derivative;
  int right = no_derivative;
  Formula coefficient{};
};

/// An operator on several components: the terms of each entry that is not zero, by row and column.
using OperatorMatrix = std::map<std::pair<int, int>, std::vector<Term>>;

/// Any operator of second order, as Σ p_a†·g_ab·p_b + ½ Σ (v_a·p_a + p_a†·v_a) + V with p_a = −i∂_a. It is Hermitian if
/// g, v and V are real. It then equals (p − A)†·g·(p − A) + W, with a vector potential A and a scalar potential W.
struct Form {
  /// Zero.
  Form(Geometry geometry, std::size_t axes);

  [[nodiscard]] int axes() const { return static_cast<int>(velocity.size()); }
  /// g_ab, which is `kinetic` over the scale factors of both axes.
  [[nodiscard]] Formula tensor(int a, int b) const;
  [[nodiscard]] bool is_hermitian() const;
  [[nodiscard]] bool has_velocity() const;
  /// Whether the derivative along `axis` occurs other than squared.
  [[nodiscard]] bool is_coupled(int axis) const;
  /// All of g and v that is not zero.
  [[nodiscard]] std::vector<Formula> derivative_coefficients() const;
  [[nodiscard]] std::vector<Term> terms() const;
  [[nodiscard]] Form mapped(const std::function<Formula(const Formula&)>& change) const;

  [[nodiscard]] Form hermitian_part() const;
  /// Γ, where the operator is the Hermitian part plus iΓ.
  [[nodiscard]] Form antihermitian_part() const;
  /// A = −g⁻¹v/2.
  [[nodiscard]] std::vector<Formula> vector_potential() const;
  /// A·g·A, which is V − W.
  [[nodiscard]] Formula diamagnetic_term() const;

  Geometry geometry;
  std::vector<std::vector<Formula>> kinetic;  ///< Symmetric, along unit vectors: −c∇² has c on the diagonal.
  std::vector<Formula> velocity;
  Formula potential{};
};

/// The length of a unit step along an axis: 1, r, or r·sin θ.
Formula scale_factor(Geometry geometry, int axis);

/// The index of φ, or −1.
int azimuth_of(Geometry geometry);

}  // namespace ketgrid::detail
