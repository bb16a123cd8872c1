// The nodes of Campos and Pimentel, eq. 3, for γ given as a formula.

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "formula/evaluator.hpp"
#include "formula/parser.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/nodes.hpp"

namespace ketgrid::detail {
namespace {

/// log|f|, taken inside products, powers and exponentials so that nothing underflows.
Formula log_magnitude(const Formula& f) {
  const auto operands = f.operands();
  switch (f.op()) {
    case Op::exp:
      return operands[0];
    case Op::multiply:
      return log_magnitude(operands[0]) + log_magnitude(operands[1]);
    case Op::divide:
      return log_magnitude(operands[0]) - log_magnitude(operands[1]);
    case Op::power:
      return operands[1] * log_magnitude(operands[0]);
    case Op::sqrt:
      return log_magnitude(operands[0]) / Formula::constant(2);
    default:
      return Formula::apply(Op::log, {Formula::apply(Op::abs, {f})});
  }
}

template <std::size_t count>
std::array<Quad, count> values_at(const Evaluator<Quad>& f, const std::array<Quad, count>& points) {
  std::array<Quad, count> values;
  const std::array variables{std::span<const Quad>(points)};
  f(variables, values);
  return values;
}

/// The last point at which γ is not negative or undefined, on the way from `inside` in the given direction.
double end_of_support(const Evaluator<Quad>& gamma, double inside, double direction) {
  const auto defined = [&](double x) { return values_at<1>(gamma, {x})[0] >= 0; };
  for (double step = 1e-9; step < 1e12; step *= 1.05) {
    double outside = inside + direction * step;
    if (defined(outside)) {
      inside = outside;
      continue;
    }
    for (int halving = 0; halving < 1200; ++halving) {
      const double middle = (inside + outside) / 2;
      if (middle == inside || middle == outside) break;
      (defined(middle) ? inside : outside) = middle;
    }
    return inside;
  }
  return direction * infinity;
}

std::pair<double, double> support_of(const Evaluator<Quad>& gamma) {
  for (double distance = 0; distance < 1e12; distance = std::max(1.05 * distance, 1e-9))
    for (const double x : {distance, -distance})
      if (const Quad value = values_at<1>(gamma, {x})[0]; value > 0 && isfinite(value))
        return {end_of_support(gamma, x, -1), end_of_support(gamma, x, 1)};
  throw InputError("gamma is positive nowhere near the origin: give the range");
}

}  // namespace
}  // namespace ketgrid::detail

namespace ketgrid {

Vector<double> equilibrium_nodes(Index n, std::string_view gamma, std::optional<std::pair<double, double>> range) {
  using namespace detail;
  const Formula formula = parse_formula(gamma, {.names = {{"x", Formula::variable(0)}}}, "gamma");
  if (formula.contains(Op::imaginary_unit)) throw InputError("gamma must be real");
  const Evaluator<Quad> value(formula), logarithm(log_magnitude(formula));
  const std::pair<double, double> ends = range ? *range : support_of(value);
  // A difference of fourth order in quad precision is exact to double.
  const auto log_derivative = [&](double x) {
    const Quad h = 1e-9 * std::min({x - ends.first, ends.second - x, 1 + abs(x)});
    const auto f = values_at<4>(logarithm, {x - 2 * h, x - h, x + h, x + 2 * h});
    return isnan(values_at<1>(value, {x})[0]) ? std::nan("") : to_double((f[0] - f[3] + 8 * (f[2] - f[1])) / (12 * h));
  };
  return equilibrium_nodes<double>(n, log_derivative, ends.first, ends.second);
}

}  // namespace ketgrid
