#include "equation/singular_families.hpp"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <numbers>

namespace ketgrid::equation_tests {
namespace {

using Real = long double;

/// Zero number n of J_order, counted from 0, for order > −1.
Real bessel_zero(Real order, int n) {
  const auto bessel = [&](Real z) {
    const Real size = std::abs(order);
    const Real turn = std::numbers::pi_v<Real> * size;
    const Real j = std::cyl_bessel_j(size, z);
    return order >= 0 ? j : std::cos(turn) * j - std::sin(turn) * std::cyl_neumann(size, z);
  };
  Real lower = std::max(order, 0.01L);
  for (; n > 0 || (bessel(lower) < 0) == (bessel(lower + 1) < 0); ++lower) {
    if ((bessel(lower) < 0) != (bessel(lower + 1) < 0)) --n;
  }
  const bool negative = bessel(lower) < 0;
  for (int halvings = 1; halvings < 66; ++halvings) {
    const Real middle = lower + std::ldexp(1.0L, -halvings);
    if ((bessel(middle) < 0) == negative) lower = middle;
  }
  return lower;
}

/// An end with p ~ d^alpha and no pole of q: a condition for it, and half the gap from the other exponent to that of
/// the solution which the condition selects.
struct FreeEnd {
  std::string vanishes;
  Real nu;
};

FreeEnd free_end(Choice& choice, Real alpha, Real weight_power) {
  const Real nu = std::abs(1 - alpha) / 2;
  if (alpha > 0.99) return {choice.below(3) == 0 ? "u'" : "", nu};
  const bool weakly_regular = weight_power > -0.99;
  const bool regular = std::abs(alpha) < 0.01 && weight_power > -0.01;
  const int kind = choice.below(regular ? 2 : 3);
  if (kind == 0) return {"u", nu};
  if (kind == 1) return weakly_regular ? FreeEnd{"u'", -nu} : FreeEnd{"", nu};
  return {"", weakly_regular && alpha > 0.01 ? -nu : nu};
}

std::string power_of(Real exponent) { return "@^" + decimal(exponent); }

/// p = t^a, q = g·t^(a−2) + k²·t^(a−2+2e) and w = t^(a−2+e). In the variable t^e this is Bessel's equation on a finite
/// range for k = 0, and otherwise Laguerre's.
SingularProblem powers(Choice& choice, bool confined) {
  const Real a = choice.below(4) == 0 ? 0 : choice.below(8) == 0 ? choice.between(-12, 12) : choice.between(-3, 5);
  const Real e = choice.between(0.5, confined || choice.below(3) > 0 ? 4 : 16);
  const Real k = confined ? choice.between(0.5, 3) : 0;
  FreeEnd end{"", choice.between(0, choice.below(6) == 0 ? 12 : 3)};
  const Real g = end.nu * end.nu - (1 - a) * (1 - a) / 4;
  const bool pole = choice.below(3) > 0 && std::abs(g) > 1e-9;
  if (!pole) end = free_end(choice, a, a - 2 + e);
  const auto potential = [&](Real shift) {
    return fmt::format("({}*{} + {}*{})", decimal(pole ? g : 0), power_of(shift), decimal(k * k),
                       power_of(shift + 2 * e));
  };
  const Real order = 2 * end.nu / e;
  return {power_of(a),
          potential(a - 2),
          power_of(a - 2 + e),
          power_of(2 - e),
          decimal(a) + "*" + power_of(1 - e),
          potential(-e),
          {"0", end.vanishes},
          {confined ? "inf" : "1", confined ? "" : "u"},
          [=](int n) { return confined ? e * k * (2 * n + 1 + order) : std::pow(e * bessel_zero(order, n) / 2, 2); }};
}

SingularProblem jacobi(Choice& choice) {
  const bool symmetric = choice.below(3) == 0;
  const Real a = choice.between(-2, 3);
  const Real b = symmetric ? a : choice.between(-2, 3);
  const auto upper = free_end(choice, a + 1, a);
  const auto lower = free_end(choice, b + 1, b);
  const auto weight = [&](int more) {
    return symmetric ? fmt::format("(1 - @^2)^{}", decimal(a + more))
                     : fmt::format("(1 - @)^{}*(1 + @)^{}", decimal(a + more), decimal(b + more));
  };
  return {weight(1),
          "0",
          weight(0),
          "(1 - @^2)",
          fmt::format("({} - {}*@)", decimal(b - a), decimal(a + b + 2)),
          "0",
          {"-1", lower.vanishes},
          {"1", upper.vanishes},
          [=](int n) { return std::pow(n + upper.nu + lower.nu + 0.5L, 2) - std::pow((a + b + 1) / 2, 2); }};
}

SingularProblem laguerre(Choice& choice) {
  const Real a = choice.between(-2, 4);
  const auto end = free_end(choice, a + 1, a);
  return {power_of(a + 1) + "*exp(-@)",
          "0",
          power_of(a) + "*exp(-@)",
          "@",
          fmt::format("({} - @)", decimal(a + 1)),
          "0",
          {"0", end.vanishes},
          {"inf"},
          [=](int n) { return n + end.nu - a / 2; }};
}

/// Jacobi's equation in normal form, whose poles are critical for a = 0 and b = 0.
SingularProblem poschl_teller(Choice& choice) {
  const Real a = choice.between(0, 2.5);
  const Real b = choice.between(0, 2.5);
  const auto first = decimal(a * a - 0.25);
  const auto second = decimal(b * b - 0.25);
  const std::array spellings{"({0}/sin(@)^2 + {1}/cos(@)^2)", "({0}*(1 + 1/tan(@)^2) + {1}*(1 + tan(@)^2))",
                             "(2*{0}/(1 - cos(2*@)) + {1}/sin(pi/2 - @)^2)"};
  const auto q = fmt::format(fmt::runtime(spellings[choice.below(3)]), first, second);
  const auto condition = [](Real order) { return std::abs(order - 0.5) < 0.01 ? "u" : ""; };
  return {"1", q, "1", "1", "0", q, {"0", condition(a)}, {"pi/2", condition(b)}, [=](int n) {
            return std::pow(2 * n + 1 + a + b, 2);
          }};
}

/// The radial equation of a Coulomb field in any dimension, whose levels crowd toward 0.
SingularProblem coulomb(Choice& choice) {
  const Real a = choice.between(1, 5);
  const Real nu = choice.between(0, 3);
  const auto q = fmt::format("({}/@^2 - 2/@)", decimal(nu * nu - (1 - a) * (1 - a) / 4));
  return {power_of(a), q + "*" + power_of(a), power_of(a), "1", decimal(a) + "/@", q, {"0"}, {"inf"}, [=](int n) {
            return -1 / std::pow(n + nu + 0.5L, 2);
          }};
}

}  // namespace

long double Choice::between(double lower, double upper) {
  const int steps = below(2) == 0 ? 2 : 20;
  return (std::round(lower * steps) + below(static_cast<int>(std::lround((upper - lower) * steps)) + 1)) / Real(steps);
}

std::string decimal(long double value) {
  return fmt::format("({})", std::round(static_cast<double>(value) * 1e8) / 1e8 + 0.0);
}

SingularProblem singular_problem(Choice& choice) {
  const int family = choice.below(9);
  if (family < 4) return powers(choice, family == 0);
  if (family < 6) return jacobi(choice);
  return family == 6 ? laguerre(choice) : family == 7 ? poschl_teller(choice) : coulomb(choice);
}

}  // namespace ketgrid::equation_tests
