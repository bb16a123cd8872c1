#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "equation/interval/ode.hpp"

namespace ketgrid::detail::general {

/// Two breaks that rounding alone may have set apart.
inline bool is_same_break(double x, double other) {
  constexpr double rounding = 16 * epsilon<double>;
  return abs(x - other) <= rounding * abs(x);
}

/// An end of the interval. A singular or infinite one is cut off, and conditions at the cut shut out the local
/// solutions that are not wanted.
struct IntervalEnd {
  enum class Kind { regular, singular, infinite };

  /// Of a local solution (x − x₀)ˢ. At an infinite end x₀ is the domain's centre.
  struct Exponent {
    Complex value;
    bool repeated = false;  ///< Then `value` is exact, and the copies come with logarithms.
    bool kept = true;
    std::vector<double> shares{};  ///< In a system: the size of each u_j^(k)·(x − x₀)ᵏ in that solution.
    int logarithms = 0;            ///< In a system: how many of its copies have one.
  };

  Kind kind = Kind::regular;
  double position = 0;
  int outward = 1;
  std::vector<Exponent> exponents{};  ///< By increasing real part. None at an infinite end of an eigenproblem.
  int excluded = 0;                   ///< The number of conditions that the end itself supplies.
  int conditions = 0;                 ///< The number of the user's that hold there.

  // At a singular end of a second-order equation.
  Quad exact_position = 0;
  bool distant = false;                      ///< The weight puts it infinitely many wavelengths away.
  std::optional<SingularEnd> singularity{};  ///< Set if the solutions are powers that do not depend on E.
  std::optional<Robin> selector{};  ///< The condition that picked one of them. It is not among those to impose.

  /// One solution of two is kept, by the rule for singular ends.
  [[nodiscard]] bool follows_rule() const { return singularity && excluded == 1; }
};

/// A problem in one variable, with its ends classified and its conditions counted.
struct Domain {
  /// Throws InputError if the number of conditions is wrong.
  explicit Domain(Statement given);

  /// Throws IllPosedError at a singular point inside the range, or a pole of the source that u cannot follow.
  void require_regular_interior() const;
  [[nodiscard]] bool is_infinite() const;
  /// The E at which the cuts of a system are made.
  [[nodiscard]] Complex reference_energy() const {
    return statement.has_eigenvalue ? statement.model.near.value_or(ode.generic_energy()) : 0;
  }
  /// That of `core`, or a stand-in if that is a point.
  [[nodiscard]] double core_length() const;

  Statement statement;
  Ode ode;
  std::vector<Feature> features{};
  std::vector<double> breaks{};  ///< Inside the range: rough features, the user's breaks, and places of conditions.
  std::array<double, 2> core{};  ///< The smallest range with all of these and the finite ends.
  double centre = 0;
  std::array<IntervalEnd, 2> ends{};
  std::vector<Condition> conditions{};  ///< Those to impose.
  std::vector<Condition> expected{};    ///< Those at infinity that a bounded solution has to meet by itself.
  std::vector<std::string> warnings{};
};

/// Whether the one-sided limits of `f` differ by more than rounding. Its value at `elsewhere` gives a scale where both
/// are near 0.
bool is_jump(const Formula& f, Complex below, Complex above, double elsewhere);

}  // namespace ketgrid::detail::general
