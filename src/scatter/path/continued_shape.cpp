#include "scatter/path/continued_shape.hpp"

#include <algorithm>
#include <array>

#include "formula/algebra.hpp"
#include "formula/curve.hpp"

namespace ketgrid::detail::waves {

namespace {

/// The error function has no complex values here, but where its real part has reached ±1 it needs none.
Formula with_saturation(const Formula& f) {
  constexpr double saturated = 7;  // erfc is 4e-23 there.
  if (!f.contains(Op::erf) && !f.contains(Op::erfc)) return f;
  std::vector<Formula> operands;
  for (const auto& operand : f.operands()) operands.push_back(with_saturation(operand));
  Formula plain = Formula::apply(f.op(), std::move(operands));
  if (f.op() != Op::erf && f.op() != Op::erfc) return plain;
  const Formula argument = f.operands()[0].substitute(std::array{Formula::variable(1)});
  const Formula sign = Formula::apply(Op::sign, {argument});
  const Formula is_saturated =
      Formula::apply(Op::less, {Formula::constant(saturated), Formula::apply(Op::abs, {argument})});
  return Formula::apply(Op::select, {is_saturated, f.op() == Op::erf ? sign : Formula::constant(1) - sign, plain});
}

}  // namespace

ContinuedShape::ContinuedShape(const Formula& formula, double start, double length)
    : evaluator_(with_saturation(with_fading(formula, start, length))) {}

Formula ContinuedShape::with_fading(const Formula& formula, double start, double length) {
  // Below this share of its size it has faded, also along a ray on which it was tame. That must happen within so many
  // lengths, of which the last half bear it out.
  constexpr double faded_share = 1e-130, lengths = 64;
  constexpr int steps = 128;

  std::vector<double> x;
  for (int k = 1; k <= steps; ++k) x.push_back(start + length * lengths * square(static_cast<double>(k) / steps));
  Formula sum;

  for (const auto& summand : summands(formula)) {
    const auto values = Curve<double>(summand)(x);
    const double size = abs(std::ranges::max(values, {}, [](double value) { return abs(value); }));
    const auto after = values.rend() - std::find_if(values.rbegin(), values.rend(),
                                                    [&](double value) { return !(abs(value) <= faded_share * size); });
    if (summand.value() || after == steps || abs(x[after] - start) > abs(length) * lengths / 2) {
      sum = sum + summand;
      continue;
    }
    const Formula place = Formula::constant(x[after]), real = Formula::variable(1);
    const Formula is_before =
        Formula::apply(Op::less, length > 0 ? std::vector{real, place} : std::vector{place, real});
    sum = sum + Formula::apply(Op::select, {is_before, summand, Formula()});
    fadings_.push_back(x[after]);
  }
  return fadings_.empty() ? formula : sum;
}

std::vector<Complex> ContinuedShape::operator()(std::span<const Complex> points) const {
  const auto real = real_parts(points);
  const std::vector<Complex> beneath(real.begin(), real.end());
  return evaluator_.at(std::array{points, std::span(beneath)});
}

std::vector<double> real_parts(std::span<const Complex> points) {
  std::vector<double> parts(points.size());
  std::ranges::transform(points, parts.begin(), [](Complex z) { return z.real(); });
  return parts;
}

}  // namespace ketgrid::detail::waves
