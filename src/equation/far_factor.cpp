#include "equation/far_factor.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "formula/curve.hpp"
#include "formula/derivative.hpp"
#include "formula/factors.hpp"

namespace ketgrid::detail::general {
namespace {

/// As the distance doubles, that value grows by 2ᵃ for p = exp(−dᵃ), and not at all for a power. This admits a > 0.27.
constexpr double steepening = 1.2;
/// Steps that shrink more slowly, as those of a logarithm do, lead to no threshold.
constexpr double shrinking_ratio = 0.9;
/// From this value of d·|p′/p| on, at a distance d, a p that goes on steepening is no power of d.
constexpr double steep_power = 50;
/// Distances are tried from 2⁻ⁿ to 2ⁿ.
constexpr int most_doublings = 100;

/// The distance from `origin`, with the sign of `direction`, at which p has become steep. Unset if it never does.
std::optional<Quad> steep_distance(const Formula& rate, const Quad& origin, int direction) {
  std::vector<double> x;
  const auto distance = [&](std::size_t k) { return std::ldexp(direction, static_cast<int>(k) - most_doublings); };
  while (std::ssize(x) < 2 * most_doublings) x.push_back(to_double(origin) + distance(x.size()));
  const auto rates = Curve<double>(rate)(x);
  const auto power = [&](std::size_t k) { return abs(rates[k] * (x[k] - to_double(origin))); };
  for (std::size_t k = 0; k + 2 < x.size(); ++k) {
    if (power(k) > steep_power && power(k + 1) > steepening * power(k) && power(k + 2) > steepening * power(k + 1))
      return distance(k);
  }
  return {};
}

/// Its steps shrink as the distance doubles, as they do toward a threshold.
bool levels_off(const Formula& potential, const Quad& origin, const Quad& distance) {
  const auto v = Curve<Quad>(potential)({origin + 4 * distance, origin + 8 * distance, origin + 16 * distance});
  return abs(v[2] - v[1]) <= shrinking_ratio * abs(v[1] - v[0]) + epsilon<double> * abs(v[2]);
}

/// With v = u·exp(g/2) the coefficients lose the factor exp(g), and q gains p·g′²/4 + (p·g′)′/2.
void add_far_factor(SymmetricEquation& equation, const SturmLiouville& given, const Quad& origin, int direction) {
  const Formula &p = given.p, &q = given.q, &w = given.w;
  const auto constant = Formula::constant;
  const Formula rate = logarithmic_derivative(p, 0);
  const auto distance = steep_distance(rate, origin, direction);
  if (!distance) return;
  const Formula far_q = reduced_quotient(q, p) + derivative(rate, 0) / constant(2) + rate * rate / constant(4);
  const Formula far_w = reduced_quotient(w, p);
  if (!levels_off(far_q / far_w, origin, *distance)) return;

  // From `start` to `end` a cubic takes g and its slope from 0 to those of log p.
  const Quad length = *distance / 32, start = origin + length, end = start + length;
  const Quad scale = Curve<Quad>(p)(start);
  const Quad rise = log(Curve<Quad>(p)(end) / scale), last_slope = Curve<Quad>(rate)(end) * length;
  const Formula t = (Formula::variable(0) - constant(start)) / constant(length);
  const Formula cubic = t * t * (constant(3 * rise - last_slope) + constant(last_slope - 2 * rise) * t);
  const auto by_stretch = [&](const Formula& near, const Formula& between, const Formula& far) {
    const auto before = [&](int place) { return Formula::apply(Op::less, {t, constant(place)}); };
    return Formula::apply(Op::select, {before(0), near, Formula::apply(Op::select, {before(1), between, far})});
  };
  const Formula factor = Formula::apply(Op::exp, {-cubic});
  const Formula half_slope = derivative(cubic, 0) / constant(2);
  const Formula between_q = factor * (q + p * half_slope * half_slope) + derivative(factor * p * half_slope, 0);
  equation.log_factor = equation.log_factor + by_stretch({}, cubic, Formula::apply(Op::log, {p / constant(scale)}));
  auto& form = equation.form;
  form.p = by_stretch(form.p, factor * p, constant(scale));
  form.q = by_stretch(form.q, between_q, constant(scale) * far_q);
  form.w = by_stretch(form.w, factor * w, constant(scale) * far_w);
}

}  // namespace

SymmetricEquation with_far_factor(SymmetricEquation equation) {
  const auto& axis = equation.model.axes[0];
  const SturmLiouville given = equation.form;
  const Formula& p = given.p;
  if (isfinite(axis.upper - axis.lower) || p.value() || p.contains(Op::external)) return equation;
  auto features = find_features(Formula::constant(1) / p, 0, to_double(axis.lower), to_double(axis.upper));
  if (features.empty()) features.push_back({std::clamp(Quad(0), axis.lower, axis.upper)});
  if (isinf(axis.lower)) add_far_factor(equation, given, features.front().position, -1);
  if (isinf(axis.upper)) add_far_factor(equation, given, features.back().position, 1);
  return equation;
}

}  // namespace ketgrid::detail::general
