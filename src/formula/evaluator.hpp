#pragma once

#include <memory>
#include <span>
#include <vector>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// A formula compiled once (common subexpressions shared, integer powers as products) and run on blocks of points.
/// Thread-safe. Never throws on a domain error: the value is NaN or infinite. `if` ignores the branch not taken.
/// An overflow on the way does no harm: exp(x)/(1 + exp(x)) is 1 and exp(2x) − exp(x) is +∞ for any large x.
/// Instantiated for <double>, <Quad>, <Complex, double> and <Complex>.
template <class Value, class Real = Value>
class Evaluator {
 public:
  explicit Evaluator(const Formula& formula);

  /// values[i] = f(variables[0][i], variables[1][i], …). A variable of length 1 is the same at all points.
  void operator()(std::span<const std::span<const Real>> variables, std::span<Value> values) const;

  /// The same for any range of columns, of which the first has the full length.
  template <class Columns>
  [[nodiscard]] std::vector<Value> at(const Columns& columns) const {
    const std::vector<std::span<const Real>> variables(std::begin(columns), std::end(columns));
    std::vector<Value> values(variables.front().size());
    if (!values.empty()) (*this)(variables, values);
    return values;
  }

 private:
  struct Program;
  std::shared_ptr<const Program> program_;
};

/// Values in double, each with a first-order bound on its rounding error: that of every operation and constant, and
/// half a unit in the last place of each variable. Shows where cancellation calls for quad precision.
class BoundedEvaluator {
 public:
  explicit BoundedEvaluator(const Formula& formula);

  void operator()(std::span<const std::span<const double>> variables, std::span<double> values,
                  std::span<double> bounds) const;

 private:
  struct Program;
  std::shared_ptr<const Program> program_;
};

}  // namespace ketgrid::detail
