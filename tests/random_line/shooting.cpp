#include "random_line/shooting.hpp"

#include <algorithm>
#include <cmath>

namespace ketgrid::test {
namespace {

/// Beyond this ∫κ dx from every allowed place, a state is below e⁻⁴⁸ in probability.
constexpr Wide negligible_decay = 24;
/// Solutions are scaled down by this whenever they reach it.
constexpr Wide large = 0x1p1000;
constexpr Wide share_of_feature = 0.12;

/// A traceless matrix [[a, b], [c, −a]].
struct Traceless {
  double a, b, c;

  Traceless operator+(const Traceless& y) const { return {a + y.a, b + y.b, c + y.c}; }
  Traceless operator*(double factor) const { return {a * factor, b * factor, c * factor}; }
};

Traceless commutator(const Traceless& x, const Traceless& y) {
  return {x.b * y.c - y.b * x.c, 2 * (x.a * y.b - y.a * x.b), 2 * (x.c * y.a - y.c * x.a)};
}

/// cosh √z − 1 and sinh √z/√z. Where z is large they are those of the solution over cosh √z.
std::array<double, 2> hyperbolic(double z) {
  if (z > 1) return {0, std::tanh(std::sqrt(z)) / std::sqrt(z)};
  if (z < -1) return {std::cos(std::sqrt(-z)) - 1, std::sin(std::sqrt(-z)) / std::sqrt(-z)};
  double even = 1, odd = 1;
#pragma GCC unroll 9
  for (int n = 18; n > 2; n -= 2) {
    even = 1 + even * z * (1.0 / ((n - 1) * n));
    odd = 1 + odd * z * (1.0 / (n * (n + 1)));
  }
  return {even * z / 2, 1 + odd * z / 6};
}

/// Points that resolve every landmark, out to 10⁹ times their extent.
std::vector<Wide> resolving_points(const Equation& equation) {
  Wide extent = 0, finest = unbounded;
  for (const auto& mark : equation.landmarks) {
    extent = std::max(extent, std::abs(mark.centre) + mark.width);
    finest = std::min(finest, mark.width);
  }
  const Wide reach = std::isinf(equation.longest_step) ? 1e9 * extent : 3 * extent;
  const Wide end = std::min(equation.range[1], reach);
  std::vector<Wide> x{equation.pole_at_origin ? 1e-17 * finest : std::max(equation.range[0], -reach)};
  while (x.back() < end) {
    const Wide here = x.back();
    Wide next = std::min(end, here + equation.longest_step);
    if (equation.pole_at_origin) next = std::min(next, here * (here < 1e-6 * finest ? 1.6 : 1 + share_of_feature));
    for (const auto& mark : equation.landmarks) {
      const Wide distance = std::abs(here - mark.centre);
      next = std::min(next,
                      here + share_of_feature * std::max(mark.width, distance / (distance < 40 * mark.width ? 6 : 1)));
      if (mark.sharp && mark.centre > here) next = std::min(next, mark.centre);
    }
    x.push_back(next);
  }
  return x;
}

}  // namespace

Shooting::Shooting(const Equation& equation, Wide top, int division)
    : neumann_{equation.neumann[0] || equation.pole_at_origin, equation.neumann[1]}, bloch_(equation.bloch) {
  const auto x = resolving_points(equation);
  const auto cells = std::ssize(x) - 1;
  std::vector<Wide> rate(cells), decay(cells + 1, unbounded);  // κ, or −k where the energy allows.
  std::vector<Wide> q(cells), w(cells), p(cells);
  for (long i = 0; i < cells; ++i) {
    const Wide middle = (x[i] + x[i + 1]) / 2;
    q[i] = equation.q(middle), w[i] = equation.w(middle), p[i] = equation.p(middle);
    const Wide squared = (q[i] - top * w[i]) / p[i];
    rate[i] = std::isnan(squared) ? unbounded : std::copysign(std::sqrt(std::abs(squared)), squared);
    if (!equation.pole_at_origin || middle > 1e-2 * equation.landmarks[0].width) floor_ = std::min(floor_, q[i] / w[i]);
  }
  for (long i = 0; i < cells; ++i) {
    // The allowed part of a cell can be much narrower than the cell: at a minimum, a kink or an end.
    const Wide before = rate[i == 0 ? 1 : i - 1], after = rate[i + 1 == cells ? i - 1 : i + 1];
    const Wide steepest = std::max(before * before, after * after);
    if (rate[i] < 0 || (rate[i] <= std::min(before, after) && 2 * rate[i] * rate[i] < steepest))
      decay[i] = decay[i + 1] = 0;
    if (const auto delta = equation.deltas.find(x[i]); delta != equation.deltas.end() && delta->second < 0) {
      decay[i] = 0;
      floor_ = std::min(floor_, q[i] / w[i] - delta->second * delta->second / (p[i] * w[i]));
    }
  }
  const auto barrier = [&](long i) { return std::max(rate[i], 0.0L) * (x[i + 1] - x[i]); };
  for (long i = 0; i < cells; ++i) decay[i + 1] = std::min(decay[i + 1], decay[i] + barrier(i));
  for (long i = cells; i > 0; --i) decay[i - 1] = std::min(decay[i - 1], decay[i] + barrier(i - 1));
  if (bloch_) std::ranges::fill(decay, 0);
  const auto is_deep = [&](long i) { return std::min(decay[i], decay[i + 1]) > negligible_decay; };
  long first = 0, last = cells - 1;
  while (first <= last && is_deep(first)) ++first;
  while (last > first && is_deep(last)) --last;
  for (long i = first; i <= last; ++i) {
    if (const auto delta = equation.deltas.find(x[i]); delta != equation.deltas.end())
      steps_.push_back({.q = {0, delta->second, 0}, .tunnel = true});
    // The lowest levels decay faster than the highest.
    const Wide lowest = std::sqrt(std::abs(q[i] - floor_ * w[i]) / p[i]);
    const Wide phase = std::max(std::abs(rate[i]) * (x[i + 1] - x[i]), std::min(lowest * (x[i + 1] - x[i]), 2.0L));
    const int parts = 1 + static_cast<int>(std::min(phase / (rate[i] < 0 ? 0.4 : 0.8), 1e4L));
    add_steps(equation, x[i], x[i + 1], is_deep(i) ? 1 : parts * division, is_deep(i));
  }
}

void Shooting::add_steps(const Equation& equation, Wide lower, Wide upper, int count, bool tunnel) {
  const Wide length = (upper - lower) / count;
  for (int k = 0; k < count; ++k) {
    Step step{.tunnel = tunnel};
    for (int j = 0; j < 3; ++j) {
      const Wide x = lower + length * (k + 0.5L + (j - 1) * std::sqrt(0.15L));
      step.compliance[j] = static_cast<double>(length / equation.p(x));
      step.q[j] = length * equation.q(x);
      step.w[j] = length * equation.w(x);
    }
    steps_.push_back(step);
  }
}

/// What the step adds to (u, p·u′). Kept apart from the identity, it needs no more than double. The last entry is the
/// logarithm of the factor that is left out.
std::array<double, 5> Shooting::increment(const Step& step, Wide energy) {
  const auto at = [&](int j) {
    return Traceless{0, step.compliance[j], static_cast<double>(step.q[j] - energy * step.w[j])};
  };
  Traceless omega = at(1);
  if (!step.tunnel) {
    const Traceless before = at(0), first = omega, after = at(2);
    const Traceless second = (after + before * -1) * (std::sqrt(15.0) / 3);
    const Traceless third = (after + first * -2 + before) * (10.0 / 3);
    const Traceless inner = commutator(first, second);
    const Traceless outer = commutator(first, third * 2 + inner) * (-1.0 / 60);
    omega = first + third * (1.0 / 12) + commutator(first * -20 + third * -1 + inner, second + outer) * (1.0 / 240);
  }
  const double z = omega.a * omega.a + omega.b * omega.c;
  const auto [even, odd] = hyperbolic(z);
  const double growth = z > 1 ? std::sqrt(z) + std::log((1 + std::exp(-2 * std::sqrt(z))) / 2) : 0;
  return {even + odd * omega.a, odd * omega.b, odd * omega.c, even - odd * omega.a, growth};
}

long Shooting::count_below(Wide energy) const {
  if (steps_.empty()) return 0;
  Wide u = neumann_[0] ? 1 : 0, flux = 1 - u, other = 1, other_flux = 0, growth = 0;
  long zeros = 0;
  for (const auto& step : steps_) {
    const auto m = increment(step, energy);
    const Wide next = u + m[0] * u + m[1] * flux;
    if ((next < 0) != (u < 0)) ++zeros;
    flux += m[2] * u + m[3] * flux;
    u = next;
    if (bloch_) {
      const Wide next_other = other + m[0] * other + m[1] * other_flux;
      other_flux += m[2] * other + m[3] * other_flux;
      other = next_other;
      growth += m[4];
    }
    if (std::abs(u) < large) continue;
    for (Wide* entry : {&u, &flux, &other, &other_flux}) *entry /= large;
    growth += std::log(large);
  }
  // Floquet: band n lies between the Dirichlet levels n − 1 and n, and its trace runs monotonically between ±2.
  if (bloch_) {
    // Where a gap closes, 2 − trace has a double root, which det(M − 1) gives without cancellation.
    const bool near_identity = growth == 0 && std::abs(other - 1) + std::abs(flux - 1) < 1;
    const bool below = near_identity ? (other - 1) * (flux - 1) - u * other_flux > 2 - 2 * std::cos(*bloch_)
                                     : other + flux < 2 * std::cos(*bloch_) * std::exp(-growth);
    return zeros + (below == (zeros % 2 == 0) ? 1 : 0);
  }
  return zeros + (neumann_[1] && (u < 0) != (flux < 0) ? 1 : 0);
}

}  // namespace ketgrid::test
