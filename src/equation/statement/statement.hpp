#pragma once

#include <vector>

#include "equation/statement/conditions.hpp"
#include "formula/linear_form.hpp"
#include "problem/model.hpp"

namespace ketgrid::detail::general {

/// A linear problem, Σ a·∂u = E Σ b·∂u + f, with all its conditions. It has either b or f. A system may have several
/// equations and fields, powers of E, or E in its conditions alone. Its terms are read from `form`.
struct Statement {
  Model model{};  ///< With ranges inferred, and its end conditions moved to `conditions`. Phases stay.
  Quotation quotation{};
  Formula written{};  ///< Left side minus right side, derivatives unexpanded; in a system, the sum of `equations`.
  LinearForm form{};
  std::vector<Condition> conditions{};
  /// The terms with a delta, at its site and with its strength. In `form` a delta has the value 0.
  std::vector<ConditionTerm> deltas{};
  bool has_eigenvalue = false;
  bool real = true;
  bool hermitian = false;  ///< It is the equation of such a Hamiltonian.
  std::vector<Formula> equations{};
  std::vector<int> orders{};  ///< The highest derivative of each field.
  bool is_system = false;

  [[nodiscard]] Formula a(const Orders& orders) const { return form.coefficient(orders); }
  [[nodiscard]] Formula b(const Orders& orders) const { return -form.coefficient(orders, true); }
  [[nodiscard]] Formula f() const { return -form.remainder(); }

  /// The sum of the terms that differ from this one in their coefficients alone.
  [[nodiscard]] Formula coefficient_like(const LinearTerm& term) const;
  /// The coefficients as they stand under derivatives.
  [[nodiscard]] std::vector<Formula> differentiated_coefficients() const;
};

/// From the model's equation, or from its Hamiltonian. Throws InputError.
Statement make_statement(const Model& model);

}  // namespace ketgrid::detail::general
