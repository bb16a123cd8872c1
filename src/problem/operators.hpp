#pragma once

#include <string_view>
#include <vector>

#include "formula/linear_form.hpp"
#include "problem/momenta.hpp"

namespace ketgrid::detail {

/// Formulas in which momenta stand beside the coordinates, so that products keep their order.
class OperatorAlgebra {
 public:
  /// A name in the scope hides a momentum.
  OperatorAlgebra(Scope scope, std::vector<Momentum> momenta);

  /// What stands for the momentum along an axis in a formula.
  static Formula momentum(int axis);

  /// Throws InputError.
  [[nodiscard]] Formula parse(const Quotation& quotation) const;
  [[nodiscard]] bool has_momenta(const Formula& formula) const;
  /// With one derivative at most on either side. Throws InputError for more than two derivatives in a term, and for a
  /// momentum that the problem lacks.
  [[nodiscard]] std::vector<Term> terms(const Formula& formula, const Quotation& quotation) const;

 private:
  Scope scope_;
  std::vector<Momentum> momenta_;
};

/// The derivative of a coefficient. Throws InputError if it may jump along that axis.
Formula smooth_derivative(const Formula& coefficient, int axis);

}  // namespace ketgrid::detail
