#pragma once

#include <array>
#include <string>
#include <vector>

#include "equation/statement/statement.hpp"
#include "formula/sampler.hpp"
#include "levels/line/singular_end.hpp"

namespace ketgrid::detail::general {

inline constexpr int highest_order = 8;

/// The equation Σ aₖ u⁽ᵏ⁾ = E Σ bₖ u⁽ᵏ⁾ + f frozen at one point.
struct FrozenOde {
  int order = 0;
  std::array<Complex, highest_order + 1> a{};
  std::array<Complex, highest_order + 1> b{};
  Complex f{};

  [[nodiscard]] bool finite() const;
  /// The k for which e^{kx} solves the homogeneous equation.
  [[nodiscard]] std::vector<Complex> rates(Complex energy) const;
  /// About the largest |k|.
  [[nodiscard]] double fastest_rate(Complex energy) const;
  /// The s for which (x − x₀)ˢ solves it, by increasing real part; `offset` is x − x₀.
  [[nodiscard]] std::vector<Complex> exponents(Complex energy, double offset) const;
};

/// The same in quad precision.
struct PreciseOde {
  std::array<QuadComplex, highest_order + 1> a{};
  std::array<QuadComplex, highest_order + 1> b{};
  QuadComplex f{};
};

/// The coefficients of an equation in one variable.
class Ode {
 public:
  struct Part {
    enum class Role { a, b, f };
    Role role;
    int order;
    Sampler coefficient;
  };

  /// Throws InputError if the order is too high.
  explicit Ode(const Statement& statement);

  [[nodiscard]] int order() const { return order_; }
  [[nodiscard]] int weight_order() const { return weight_order_; }  ///< −1 without E.
  /// An arbitrary value of E at which the equation has its full order and its generic behaviour near a point.
  [[nodiscard]] Complex generic_energy() const { return weight_order_ < order_ ? 0 : Complex(0.37, 0.11); }
  [[nodiscard]] const std::vector<Part>& parts() const { return parts_; }  ///< Those that are not zero.

  /// Where a common factor would leave the range of double, the equation is divided by part of it.
  [[nodiscard]] std::vector<FrozenOde> at(const std::vector<double>& x) const;
  [[nodiscard]] FrozenOde at(double x) const { return at(std::vector{x})[0]; }
  /// Throws InputError where a coefficient is not finite.
  [[nodiscard]] std::vector<FrozenOde> checked_at(const std::vector<double>& x) const;

  /// Whether `precise_at` has all the digits of quad precision.
  [[nodiscard]] bool has_quad() const;
  [[nodiscard]] PreciseOde precise_at(const Quad& x) const;
  /// As `at`, but rounded only after the coefficients have been computed.
  [[nodiscard]] FrozenOde rounded_at(const Quad& x) const;

 private:
  int order_;
  int weight_order_;
  std::string variable_;
  std::vector<Part> parts_;
};

}  // namespace ketgrid::detail::general
