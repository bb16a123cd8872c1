#pragma once

#include <span>
#include <vector>

// The node families on [0, 1], which keeps full relative accuracy next to the lower end of an element.

namespace ketgrid::detail {

struct UnitRule {
  std::vector<double> nodes{};
  std::vector<double> weights{};
};

/// Gauss–Legendre and Gauss–Lobatto; made once for each count.
const UnitRule& unit_gauss_rule(int count);
const UnitRule& unit_lobatto_rule(int count);

/// The Lagrange polynomials of the Lobatto nodes at `points`, one column a polynomial.
std::vector<double> lobatto_lagrange_values(int degree, std::span<const double> points);

/// The Gauss rule of `count` nodes for the discrete measure `measure`, by the Stieltjes procedure.
UnitRule gauss_rule_of(const UnitRule& measure, int count);

}  // namespace ketgrid::detail
