#include "equation/interval/ode.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/general_lapack.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail::general {
namespace {

/// The leading coefficient is kept between this and its inverse, which leaves room for powers of an element's width.
constexpr double largest_leading = 1e60;

/// The roots of Σ cₖ zᵏ; none if it is degenerate.
std::vector<Complex> polynomial_roots(std::vector<Complex> c) {
  const auto n = std::ssize(c) - 1;
  for (auto& entry : c) entry /= c[n];
  if (!std::ranges::all_of(c, is_finite)) return {};
  if (n == 2) {
    const Complex root = sqrt(c[1] * c[1] - 4.0 * c[0]);
    const Complex larger = -0.5 * (c[1] + (std::real(std::conj(c[1]) * root) < 0 ? -root : root));
    if (!is_finite(larger)) return {};
    return {larger, larger == 0.0 ? larger : c[0] / larger};
  }
  ComplexMatrix companion = ComplexMatrix::Zero(n, n);
  for (Index k = 0; k < n; ++k) {
    companion(0, k) = -c[n - 1 - k];
    if (k > 0) companion(k, k - 1) = 1;
  }
  const auto roots = general_eigen(companion, false).values;
  return {roots.data(), roots.data() + n};
}

template <class Point>
auto& term_of(Point& point, const Ode::Part& part) {
  using Role = Ode::Part::Role;
  if (part.role == Role::f) return point.f;
  return (part.role == Role::a ? point.a : point.b)[part.order];
}

}  // namespace

bool FrozenOde::finite() const {
  return std::ranges::all_of(a, is_finite) && std::ranges::all_of(b, is_finite) && is_finite(f);
}

std::vector<Complex> FrozenOde::rates(Complex energy) const {
  std::vector<Complex> c(order + 1);
  for (int k = 0; k <= order; ++k) c[k] = a[k] - energy * b[k];
  return polynomial_roots(c);
}

double FrozenOde::fastest_rate(Complex energy) const {
  const double leading = abs(a[order]) + abs(energy * b[order]);
  double rate = 0;
  for (int k = 0; k < order; ++k) rate = std::max(rate, pow(abs(a[k] - energy * b[k]) / leading, 1.0 / (order - k)));
  return rate;
}

std::vector<Complex> FrozenOde::exponents(Complex energy, double offset) const {
  // Σ cₖ offsetⁿ⁻ᵏ s(s−1)…(s−k+1), by Horner's rule.
  std::vector<Complex> c{a[order] - energy * b[order]};
  for (int k = order - 1; k >= 0; --k) {
    c.insert(c.begin(), 0);
    for (std::size_t j = 0; j + 1 < c.size(); ++j) c[j] -= static_cast<double>(k) * c[j + 1];
    c[0] += (a[k] - energy * b[k]) * pow(offset, order - k);
  }
  auto roots = polynomial_roots(c);
  std::ranges::sort(roots, {}, [](Complex s) { return s.real(); });
  return roots;
}

Ode::Ode(const Statement& statement)
    : order_(std::max(statement.form.order(), statement.form.order(true))),
      weight_order_(statement.form.order(true)),
      variable_(statement.model.axes[0].name) {
  if (order_ > highest_order) {
    statement.quotation.refuse(0, fmt::format("the order is {}, and the limit is {}", order_, highest_order));
  }
  const auto add = [&](Part::Role role, int order, const Formula& formula) {
    if (!is_zero(formula)) parts_.push_back({role, order, Sampler(formula)});
  };
  for (int k = 0; k <= order_; ++k) {
    add(Part::Role::a, k, statement.a(along(0, k)));
    add(Part::Role::b, k, statement.b(along(0, k)));
  }
  add(Part::Role::f, 0, statement.f());
}

std::vector<FrozenOde> Ode::at(const std::vector<double>& x) const {
  std::vector<FrozenOde> frozen(x.size(), {.order = order_});
  for (const auto& part : parts_) {
    const auto values = part.coefficient(x);
    for (std::size_t i = 0; i < x.size(); ++i) term_of(frozen[i], part) = values[i];
  }
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double leading = abs(frozen[i].a[order_]) + abs(frozen[i].b[order_]);
    if (!(leading <= largest_leading && leading >= 1 / largest_leading)) frozen[i] = rounded_at(x[i]);
  }
  return frozen;
}

bool Ode::has_quad() const { return std::ranges::all_of(parts_, &Sampler::is_precise, &Part::coefficient); }

PreciseOde Ode::precise_at(const Quad& x) const {
  PreciseOde point;
  for (const auto& part : parts_) term_of(point, part) = part.coefficient.precise(x);
  return point;
}

FrozenOde Ode::rounded_at(const Quad& x) const {
  auto precise = precise_at(x);
  const Quad leading = abs(precise.a[order_]) + abs(precise.b[order_]);
  const Quad excess = leading > 0 ? leading / std::clamp<Quad>(leading, 1 / largest_leading, largest_leading) : 1;
  FrozenOde point{.order = order_};
  for (const auto& part : parts_) term_of(point, part) = to_complex(term_of(precise, part) / excess);
  return point;
}

std::vector<FrozenOde> Ode::checked_at(const std::vector<double>& x) const {
  auto frozen = at(x);
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!frozen[i].finite()) {
      throw InputError(fmt::format("a coefficient of the equation is not finite at {} = {:.6g}", variable_, x[i]));
    }
    if (frozen[i].a[order_] == 0.0 && frozen[i].b[order_] == 0.0) {
      throw IllPosedError(fmt::format("the highest derivative has the coefficient 0 at {} = {:.6g}", variable_, x[i]));
    }
  }
  return frozen;
}

}  // namespace ketgrid::detail::general
