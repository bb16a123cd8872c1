#include "levels/line/barrier.hpp"

#include <array>

#include "formula/derivative.hpp"
#include "formula/factors.hpp"

namespace ketgrid::detail {
namespace {

Formula plain_barrier(const SturmLiouville& form) {
  const auto energy = Formula::variable(1);
  if (const auto p = form.p.value()) return (form.q - energy * form.w) * Formula::constant(1 / *p);
  return reduced_quotient(form.q, form.p) - energy * reduced_quotient(form.w, form.p);
}

}  // namespace

Barrier Barrier::plain(const SturmLiouville& form) { return Barrier(plain_barrier(form)); }

Barrier Barrier::in_normal_form(const SturmLiouville& form) {
  const auto rate = Formula::constant(0.5) * logarithmic_derivative(form.p, 0);
  return Barrier(plain_barrier(form) + derivative(rate, 0) + rate * rate);
}

Interval Barrier::over(Interval x) const { return encloser_.over(std::array{x, Interval::point(energy_)}); }

Sloped Barrier::with_slope(Interval x) const {
  return encloser_.with_slope(std::array{x, Interval::point(energy_)}, 0);
}

Interval Barrier::scaled_along(double origin, double from, double to) const {
  const double start = from - origin;
  const double ratio = (to - origin) / start;
  const double order = ratio < 1 ? 1 : -1;
  const double least = ratio < 1 ? abs(ratio) : 1 / ratio;
  const Asymptote x{origin, order, Interval::point(start), 0, Interval::between(from, to)};
  const Asymptote barrier = encloser_.along(std::array{x, Asymptote::within(Interval::point(energy_))}, least);
  const Asymptotics rules(least);
  return rules.operate(Op::multiply, barrier, rules.narrowed({0, 2 * order, Interval::point(square(start))})).range;
}

double Barrier::rounding(double x) const {
  if (!evaluator_) evaluator_.emplace(formula_);
  double value = 0;
  double bound = 0;
  (*evaluator_)(std::array{std::span<const double>(&x, 1), std::span<const double>(&energy_, 1)}, {&value, 1},
                {&bound, 1});
  return isfinite(bound) ? bound : 0;
}

}  // namespace ketgrid::detail
