#pragma once

#include <array>
#include <span>
#include <string_view>
#include <vector>

#include "formula/linear_form.hpp"
#include "problem/momenta.hpp"

namespace ketgrid::detail {

/// f₀·P₁·f₁·P₂·f₂, with up to two momenta P, times components of the spin.
struct OrderedProduct {
  std::vector<Formula> factors{Formula::constant(1)};
  std::vector<const Momentum*> momenta{};
  std::size_t position = 0;
  std::vector<int> spins{};  ///< 0, 1 and 2 stand for x, y and z.
};

/// With one derivative at most on either side, and without regard to the spin. Throws InputError.
std::vector<Term> terms_of(std::span<const OrderedProduct> products, const Quotation& quotation);

/// Formulas in which momenta stand beside the coordinates, so that products keep their order.
class OperatorAlgebra {
 public:
  /// A name in the scope hides a momentum.
  OperatorAlgebra(Scope scope, std::vector<Momentum> momenta, int spin_states = 1);

  /// What stands for the momentum along an axis in a formula.
  static Formula momentum(int axis);

  /// Throws InputError.
  [[nodiscard]] Formula parse(const Quotation& quotation) const;
  [[nodiscard]] bool has_momenta(const Formula& formula) const;
  /// With one derivative at most on either side. Throws InputError for more than two derivatives in a term, and for a
  /// momentum that the problem lacks.
  [[nodiscard]] std::vector<Term> terms(const Formula& formula, const Quotation& quotation) const;

  /// The same for a formula that may hold the spin, as a matrix of `size` rows.
  [[nodiscard]] OperatorMatrix entries(const Formula& formula, const Quotation& quotation, int size) const;

  /// The formula multiplied out. The algebra outlives the products.
  [[nodiscard]] std::vector<OrderedProduct> products(const Formula& formula, const Quotation& quotation) const;

 private:
  void declare_spin();

  Scope scope_;
  std::vector<Momentum> momenta_;
  int spin_states_;
  std::array<Formula, 2> squares_{};  ///< Of the vectors S and J.
};

/// The derivative of a coefficient. Throws InputError if it may jump along that axis.
Formula smooth_derivative(const Formula& coefficient, int axis);

}  // namespace ketgrid::detail
