#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/scalar.hpp"
#include "core/simd.hpp"

// A symmetric pencil H − E·M of links joined at vertices. Each link has two vertex values and interior modes in which
// its own H is diagonal and its M the identity. The modes are condensed out, so a count of eigenvalues or a solve
// costs O(unknowns). The stiffness between the vertices is kept apart, as a spring: then links of any size can be
// mixed without cancellation. Instantiated for double and Quad.

namespace ketgrid::detail {

template <class Real>
struct Link {
  Real shift = 0;                   ///< The link's H is stored as H − shift·M.
  Real compliance = 0;              ///< The spring adds (u_R − u_L)²/compliance to H.
  std::array<Real, 3> potential{};  ///< The rest of H between the vertices: LL, LR, RR.
  std::array<Real, 3> mass{};

  [[nodiscard]] Real total_mass() const { return mass[0] + 2 * mass[1] + mass[2]; }
};

/// Mode j resonates within this distance of its energy, in units of 1/(compliance × total mass). In those units the
/// modes lie about 20(j + 1) apart.
constexpr int resonance_reach(int mode) { return 3 * (mode + 1); }

template <class Real>
struct Chain {
  /// For each mode: its energy, and its entries of H and of M with the two vertices.
  enum Row { energy, h_left, h_right, m_left, m_right, rows };

  int modes = 0;
  std::vector<Link<Real>> links{};
  std::vector<Real> mode_data{};  ///< Rows are padded(modes) long; energies increase, and are padded with infinity.

  [[nodiscard]] const Real* row(std::size_t link, Row which) const {
    return mode_data.data() + (link * rows + which) * padded(modes);
  }
};

template <class Real>
struct ChainEnds {
  std::optional<Real> left{};  ///< Added to the end vertex's H; unset where the vertex is clamped to 0.
  std::optional<Real> right{};
  /// Closes a chain of two or more links instead: the last vertex is (cos φ + i sin φ) times the first.
  std::optional<std::array<Real, 2>> twist{};

  /// A complex vector is its real part followed by its imaginary part.
  [[nodiscard]] int parts() const { return twist && (*twist)[1] != 0 ? 2 : 1; }
};

/// Where a link's entries lie in a vector. `rise` is u_R − u_L, kept because the subtraction can lose it.
/// A block is a vector whose every entry is a `Pack`, and so holds one vector in each lane.
enum LinkEntry { left_vertex, right_vertex, rise, first_mode = lanes };

constexpr int link_stride(int modes) { return first_mode + padded(modes); }

template <class Real>
std::int64_t chain_unknowns(const Chain<Real>& chain, const ChainEnds<Real>& ends) {
  const int end_vertices = ends.twist ? 1 : int{ends.left.has_value()} + int{ends.right.has_value()};
  return std::ssize(chain.links) * (chain.modes + 1) - 1 + end_vertices;
}

/// The number of eigenvalues below `energy`: the inertia of H − E·M.
template <class Real>
std::int64_t count_below(const Chain<Real>& chain, const ChainEnds<Real>& ends, const Real& energy);

/// M·x, link by link: a shared vertex is not summed, so that x·(My) is the plain dot product.
template <class Real>
void apply_mass(const Chain<Real>& chain, const std::vector<Real>& x, std::vector<Real>& product);

/// What is left of a link after the elimination of its left vertex and of one more unknown: the amplitude of a mode
/// that is near resonance, or else the spring's tension.
template <class Real>
struct LinkPivot {
  int resonant_mode = -1;
  std::array<Real, 3> inverse{};  ///< Of the 2 × 2 pivot.
  /// The extra unknown from the pivot's two right-hand sides and the left vertex. Where the pivot is nearly singular,
  /// its inverse would give a tension that does not match the vertices.
  std::array<Real, 3> substitution{};
  std::array<Real, 2> to_next{};    ///< Its coupling to the right vertex.
  std::array<Real, 2> to_border{};  ///< Its coupling to the first vertex of a closed chain.
};

/// A block LDLᵀ factorisation of H − E·M.
template <class Real>
struct ChainFactors {
  Real energy = 0;
  std::vector<LinkPivot<Real>> pivots{};
  std::vector<Real> resolvents{};  ///< 1/(mode energy − E); 0 for a resonant mode.
  Real last_pivot = 0;
};

template <class Real>
void factorise(const Chain<Real>& chain, const ChainEnds<Real>& ends, const Real& energy, ChainFactors<Real>& factors);

/// Overwrites a right-hand side, laid out as `apply_mass` gives it, with the solution.
template <class Real>
void solve_chain(const Chain<Real>& chain, const ChainEnds<Real>& ends, const ChainFactors<Real>& factors,
                 std::vector<Real>& vector);

}  // namespace ketgrid::detail
