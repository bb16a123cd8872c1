#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// How often u is differentiated by each variable.
using Orders = std::array<int, 6>;

int total_order(const Orders& orders);

/// `order` derivatives by `variable` alone.
Orders along(int variable, int order);

inline constexpr int highest_eigenvalue_power = 8;

/// A coefficient, perhaps times a power of E, perhaps times a derivative of u.
struct LinearTerm {
  Formula coefficient{};
  bool has_unknown = false;
  int power = 0;  ///< Of E.
  Orders orders{};
  std::size_t position = 0;  ///< Of its u in the text, or else of the term.
  int field = 0;             ///< Which u, in a system.
  int row = 0;               ///< Which equation.

  [[nodiscard]] bool has_eigenvalue() const { return power > 0; }
};

/// A sum of terms, with every derivative carried through to u by the product rule.
struct LinearForm {
  std::vector<LinearTerm> terms{};

  /// Of one derivative of u, or of E times it.
  [[nodiscard]] Formula coefficient(const Orders& orders, bool times_eigenvalue = false) const;
  /// The terms without u.
  [[nodiscard]] Formula remainder(bool times_eigenvalue = false) const;
  /// The highest derivative of u, or of E times u; −1 if there is none.
  [[nodiscard]] int order(bool times_eigenvalue = false) const;
  [[nodiscard]] bool is_real() const;
};

/// A text and its name, for messages.
struct Quotation {
  std::string text{};
  std::string place{};

  /// Throws InputError with a caret under `position`.
  [[noreturn]] void refuse(std::size_t position, std::string_view message) const;
};

/// Expands what `parse_equation` gives. Throws InputError where it is not linear in u, or no polynomial in E.
LinearForm expand_linear(const Formula& formula, const Quotation& quotation);

/// factor·∂(inner), where `inner` contains u.
struct OuterDerivative {
  Formula factor;
  Formula inner;
  int variable;
};

/// The outermost derivatives of a formula that is linear in u, as they were written. Where coefficients jump, they say
/// what stays continuous.
std::vector<OuterDerivative> outer_derivatives(const Formula& formula);

/// Every `differentiate` node of the formula.
std::vector<Formula> derivative_nodes(const Formula& formula);

}  // namespace ketgrid::detail
