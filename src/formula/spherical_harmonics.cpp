#include "formula/spherical_harmonics.hpp"

#include <utility>

namespace ketgrid::detail {
namespace {

/// The m-th derivative of P_l, and the next, by Gegenbauer's recurrence. Both are divided by (2m − 1)!!.
std::pair<Quad, Quad> gegenbauer(int l, int m, const Quad& x) {
  Quad value = 1, slope = 0, earlier_value = 0, earlier_slope = 0;
  for (int n = 1; n <= l - m; ++n) {
    const int up = 2 * (n + m) - 1, down = n + 2 * m - 1;
    earlier_slope = std::exchange(slope, (up * (value + x * slope) - down * earlier_slope) / n);
    earlier_value = std::exchange(value, (up * x * value - down * earlier_value) / n);
  }
  return {value, slope};
}

/// That polynomial. Newton's method from above finds the largest zero that is not yet divided out.
Formula gegenbauer_product(int l, int m, const Formula& x) {
  constexpr int most_steps = 500;
  constexpr double below_last_zero = 1 - 1e-6;
  Formula product = (l - m) % 2 == 0 ? Formula::constant(1) : x;
  Quad at_one = 1;
  std::vector<Quad> zeros;
  while (std::ssize(zeros) < (l - m) / 2) {
    Quad zero = zeros.empty() ? 1 : below_last_zero * zeros.back();
    for (int step = 0; step < most_steps; ++step) {
      const auto [value, slope] = gegenbauer(l, m, zero);
      Quad known = 0;
      for (const Quad& other : zeros) known += 1 / (zero - other);
      const Quad change = value / (slope - value * known);
      zero -= change;
      if (abs(change) < sqrt(epsilon<Quad>) / square(l + 1)) break;
    }
    zeros.push_back(zero);
    product = product * (Formula::apply(Op::power, {x, Formula::constant(2)}) - Formula::constant(square(zero)));
    at_one *= 1 - square(zero);
  }
  return Formula::constant(gegenbauer(l, m, 1).first / at_one) * product;
}

}  // namespace

Formula legendre_polynomial(int l, const Formula& x) {
  if (const auto value = x.value()) return Formula::constant(gegenbauer(l, 0, *value).first);
  return gegenbauer_product(l, 0, x);
}

Formula spherical_harmonic(int l, int m, const Formula& theta, const Formula& phi) {
  const int order = abs(m);
  Quad norm = sqrt((2 * l + 1) / (4 * pi<Quad>()));
  for (int k = 1; k <= order; ++k) norm *= (m > 0 ? 1 - 2 * k : 2 * k - 1) / sqrt(Quad((l + k) * (l + 1 - k)));
  const Formula sine = Formula::apply(Op::power, {Formula::apply(Op::sin, {theta}), Formula::constant(order)});
  const Formula angle = Formula::constant(order) * phi;
  const Formula turned = Formula::apply(Op::imaginary_unit, {}) * Formula::apply(Op::sin, {angle});
  const Formula wave = Formula::apply(m < 0 ? Op::subtract : Op::add, {Formula::apply(Op::cos, {angle}), turned});
  return Formula::constant(norm) * sine * gegenbauer_product(l, order, Formula::apply(Op::cos, {theta})) * wave;
}

}  // namespace ketgrid::detail
