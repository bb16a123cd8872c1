#pragma once

#include <map>
#include <vector>

#include "equation/interval/domain.hpp"

namespace ketgrid::detail::general {

/// Σ (a − E^power·b)·u^(order)(x) = data, with every x on an edge of the mesh.
struct Constraint {
  struct Part {
    double x = 0;
    int side = 1;  ///< The limit is taken from above (1) or from below (−1).
    int order = 0;
    Complex a{};
    Complex b{};
    int field = 0;
    int power = 1;
  };

  std::vector<Part> parts{};
  Complex data{};
  bool fixes_values = false;  ///< It is a cut of a system, with coefficients of order 1.
};

/// All that ties the elements of a mesh together: continuity, jumps, the user's conditions and those at the cuts.
class Constraints {
 public:
  /// Throws InputError if the equation has the derivative of a jump as a coefficient.
  explicit Constraints(const Domain& domain);

  [[nodiscard]] std::vector<Constraint> on(const std::vector<double>& edges) const;
  /// A condition at an end that is cut off is taken at the cut.
  [[nodiscard]] Constraint from_condition(const Condition& condition, const std::vector<double>& edges) const;

 private:
  const Domain& domain_;
  std::map<double, std::vector<Constraint>> jumps_;
  std::vector<Constraint> periodic_;
};

}  // namespace ketgrid::detail::general
