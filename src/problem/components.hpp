#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "formula/matrix_formula.hpp"
#include "problem/model.hpp"
#include "problem/spin.hpp"

namespace ketgrid::detail {

/// radial ⊗ (a product of components of L) ⊗ (a constant matrix among the components).
struct CentralTerm {
  std::vector<Term> radial{};  ///< In variable 0.
  std::vector<int> word{};     ///< As for `angular_product`.
  AngularMatrix matrix{};
};

/// A Hamiltonian for several components: coupled channels, or the states of a spin.
struct Components {
  int count = 0;
  /// If it is Hermitian, then term by term: each entry is the adjoint of its mirror image.
  OperatorMatrix hamiltonian{};
  std::string asymmetry{};     ///< Where it is not Hermitian; empty if it is.
  bool bounded_below = true;   ///< The second derivatives are positive.
  std::vector<double> spin{};  ///< The Sz of each component, if there is a spin.
  /// For each component, what the names `kinetic` and L² stand for.
  std::vector<std::vector<Formula>> kinetic{};
  std::vector<int> l{};
  /// The same operator, if it commutes with L² by its form.
  std::optional<std::vector<CentralTerm>> central{};
  /// For a problem on all of a plane or of space: the same one in another geometry. Throws InputError.
  std::function<Model(Geometry)> in_geometry{};

  /// The coefficients of the derivatives `left` and `right` in all entries.
  [[nodiscard]] MatrixFormula coefficients(int left, int right) const;
  /// The sets of components that no entry joins, each in order.
  [[nodiscard]] std::vector<std::vector<int>> blocks() const;
  [[nodiscard]] bool has_spin() const { return !spin.empty(); }
};

/// Of a Hamiltonian, or the fields of an equation.
int component_count(const Model& model);

/// The model without its operator, and with the l and the masses of one component.
Model channel_model(const Model& model, int component);

/// The model with this Hermitian operator, which may have a single component.
Model with_operator(Model model, OperatorMatrix hamiltonian, int count, std::vector<double> spin = {});

/// Walls of inf that every channel has, and that follow the axes, end the ranges.
void apply_hard_walls(OperatorMatrix& matrix, int count, Model& model);

/// Adds to the like term, if the entry has one.
void add_term(std::vector<Term>& terms, const Term& term);

/// The adjoint of an entry.
std::vector<Term> adjoint(const std::vector<Term>& terms);

/// An entry in canonical form. Where that needs the derivative of a jump, it lacks the delta that this would give.
Form entry_form(std::span<const Term> terms, const Model& model);

/// Numbers n with n[row] − n[column] = difference for each link, modulo `modulus` unless that is 0. The first of each
/// connected set is 0. Unset if there are none.
struct ComponentLink {
  int row = 0;
  int column = 0;
  int difference = 0;
};
std::optional<std::vector<int>> consistent_numbers(int count, std::span<const ComponentLink> links, int modulus);

/// The connected sets, each in order.
std::vector<std::vector<int>> connected_sets(int count, std::span<const ComponentLink> links);

/// Signs s with which the operator commutes with ψ_c → s_c·(the reflection of ψ_c about `centre`), if there are any.
std::optional<std::vector<int>> mirror_signs(const OperatorMatrix& hamiltonian, int count,
                                             std::span<const ModelAxis> axes, int axis, const Quad& centre);

/// Whole numbers w with which it commutes with the turn ψ_c → e^{i·w_c·α}·ψ_c(φ − α), so that ψ_c has m + w_c.
std::optional<std::vector<int>> turning_numbers(const Model& model);

}  // namespace ketgrid::detail
