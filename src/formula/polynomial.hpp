#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <map>
#include <optional>
#include <vector>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// A short polynomial in up to six variables and in their sines and cosines, reduced by sin² = 1 − cos². Terms that
/// cancel to the rounding of a double are dropped.
class Polynomial {
 public:
  static constexpr int most_variables = 6;

  /// Unset if the formula is no such polynomial.
  static std::optional<Polynomial> of(const Formula& formula);
  /// The same, given the polynomials of the formula's operands.
  static std::optional<Polynomial> of(const Formula& formula, std::span<const Polynomial> operands);

  /// Unset if there is a sine or a cosine.
  [[nodiscard]] std::optional<int> degree() const;
  /// Of the product of these variables.
  [[nodiscard]] Quad coefficient(std::initializer_list<int> variables) const;
  [[nodiscard]] std::size_t size() const { return terms_.size(); }
  [[nodiscard]] Formula formula() const;

 private:
  /// The powers of the variables, of their sines, and of their cosines.
  using Powers = std::array<std::uint8_t, 3 * std::size_t{most_variables}>;

  static Polynomial single(const Quad& coefficient, std::optional<int> factor = {});
  /// `sines` is the variable, if any, for which cos² is reduced instead.
  void add(Powers powers, const Quad& coefficient, int sines = -1);
  [[nodiscard]] std::optional<Polynomial> times(const Polynomial& other) const;

  std::map<Powers, Quad> terms_;
};

/// The variables on which a formula depends, in order.
std::vector<int> variables_of(const Formula& formula);

/// The formula with every polynomial part multiplied out from which a variable cancels, or which is a single term.
/// After a change of coordinates, that turns x² + y² into r².
Formula with_cancellations(const Formula& formula);

}  // namespace ketgrid::detail
