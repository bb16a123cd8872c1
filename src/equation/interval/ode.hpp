#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "equation/interval/frozen_system.hpp"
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
  std::optional<FrozenSystem> system{};  ///< If set, it stands in place of a, b and f.

  [[nodiscard]] bool finite() const;
  /// The highest derivatives are not determined by the others.
  [[nodiscard]] bool is_degenerate(Complex energy) const;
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
    int row = 0;
    int field = 0;
    int power = 0;  ///< Of E, in a system.
  };

  /// Throws InputError if the order is too high.
  explicit Ode(const Statement& statement);

  [[nodiscard]] int order() const { return order_; }  ///< Of a system: the sum over its fields.
  [[nodiscard]] const std::vector<int>& orders() const { return orders_; }
  [[nodiscard]] bool is_system() const { return is_system_; }
  [[nodiscard]] int degree() const { return degree_; }              ///< In E, without the conditions.
  [[nodiscard]] int weight_order() const { return weight_order_; }  ///< −1 without E.
  /// An arbitrary value of E at which the equation has its full order and its generic behaviour near a point.
  [[nodiscard]] Complex generic_energy() const { return weighs_highest_ ? generic_system_energy : 0; }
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
  void add_system_parts(const Statement& statement);
  [[nodiscard]] FrozenOde blank() const;

  std::vector<int> orders_;
  bool is_system_;
  int degree_ = 0;
  bool weighs_highest_ = false;
  int order_;
  int weight_order_;
  std::string variable_;
  std::vector<Part> parts_;
};

}  // namespace ketgrid::detail::general
