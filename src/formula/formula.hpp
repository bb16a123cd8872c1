#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/scalar.hpp"

namespace ketgrid::detail {

// clang-format off
enum class Op {
  constant, imaginary_unit, variable, external,
  add, subtract, multiply, divide, power, negate,
  less, less_equal, equal, not_equal, select,
  sin, cos, tan, asin, acos, atan, atan2, sinh, cosh, tanh, sech, asinh, acosh, atanh,
  exp, expm1, log, log1p, sqrt, abs, sign, step, min, max, erf, erfc, erfcx, gamma,
  // Of operand 0, with the order as operand 1.
  bessel_j, bessel_y, bessel_i, bessel_k, polygamma,
  // ⌊a⌋ and a − ⌊a⌋. Operand 1 is step(sin πa), which shows to any analysis where they jump.
  floor, fraction,
  // Dirac's function. Its value is 0, as it is almost everywhere; `deltas_of` gives the rest.
  delta,
  // Only in equations: the unknown u, the eigenvalue E, and the derivative of operand 0 by `variable`.
  unknown, eigenvalue, differentiate,
};
// clang-format on

class Formula;
class KnownFunction;

/// A real function that a formula calls but cannot look into: a table or the user's code. Thread-safe.
class External {
 public:
  virtual ~External() = default;
  virtual void evaluate(std::span<const std::span<const double>> arguments, std::span<double> values) const = 0;
  /// For a table: the increasing arguments between which it is analytic. Empty for code, about which nothing is known.
  [[nodiscard]] virtual std::span<const double> knots() const = 0;

  /// Set for one of the library's own, which is neither a table nor code.
  [[nodiscard]] virtual const KnownFunction* known() const { return nullptr; }

  /// For one of many values that a call of code gives: a mixture of them all, which has the features of each.
  [[nodiscard]] virtual std::shared_ptr<const External> mixture() const { return nullptr; }

  /// For a table: what it is below (−1) or above (+1) all its knots, as a formula in the argument.
  [[nodiscard]] virtual std::optional<Formula> beyond(int direction, const Formula& argument) const;
};

/// An immutable syntax tree, cheap to copy. Variables are numbered; parameters are already constants.
class Formula {
 public:
  Formula();  ///< Zero.
  static Formula constant(const Quad& value);
  static Formula variable(int index);
  static Formula unknown(int field = 0);
  /// Folds real constant operands in quad precision, drops the neutral 0 and 1, and makes 0·f and 0/f zero.
  static Formula apply(Op op, std::vector<Formula> operands);
  static Formula derivative(Formula operand, int variable);  ///< An unexpanded Op::differentiate.
  static Formula call(std::shared_ptr<const External> function, std::vector<Formula> arguments);

  [[nodiscard]] Op op() const;
  [[nodiscard]] std::span<const Formula> operands() const;
  [[nodiscard]] std::optional<Quad> value() const;  ///< Set for a real constant.
  [[nodiscard]] int variable_index() const;         ///< Of `variable` and `differentiate`; the field of `unknown`.
  [[nodiscard]] const External* external() const;
  [[nodiscard]] std::size_t position() const;  ///< In the text that it was parsed from.

  [[nodiscard]] Formula at(std::size_t position) const;
  [[nodiscard]] int height() const;  ///< 0 for a leaf.
  /// The same for copies of one formula, while any of them lives: a key for remembering work on shared subtrees.
  [[nodiscard]] const void* identity() const { return node_.get(); }

  [[nodiscard]] bool depends_on(int variable) const;
  [[nodiscard]] bool contains(Op op) const;
  /// Replaces variable k by replacements[k].
  [[nodiscard]] Formula substitute(std::span<const Formula> replacements) const;

 private:
  struct Node;
  explicit Formula(std::shared_ptr<const Node> node);
  static Formula join(Node node);
  std::shared_ptr<const Node> node_;
};

Formula operator+(const Formula& a, const Formula& b);
Formula operator-(const Formula& a, const Formula& b);
Formula operator*(const Formula& a, const Formula& b);
Formula operator/(const Formula& a, const Formula& b);
Formula operator-(const Formula& a);

}  // namespace ketgrid::detail
