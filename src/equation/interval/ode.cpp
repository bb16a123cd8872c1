#include "equation/interval/ode.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <set>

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

void set_term(FrozenOde& point, const Ode::Part& part, Complex value) {
  if (!point.system) {
    term_of(point, part) = value;
  } else if (part.role == Ode::Part::Role::f) {
    point.system->source[part.row] = value;
  } else {
    point.system->terms.push_back({part.row, part.field, part.order, part.power, value});
  }
}

}  // namespace

bool FrozenOde::is_degenerate(Complex energy) const {
  return system ? system->is_degenerate(energy) : a[order] == 0.0 && b[order] == 0.0;
}

bool FrozenOde::finite() const {
  if (system) return system->finite();
  return std::ranges::all_of(a, is_finite) && std::ranges::all_of(b, is_finite) && is_finite(f);
}

std::vector<Complex> FrozenOde::rates(Complex energy) const {
  if (system) return system->rates(energy);
  std::vector<Complex> c(order + 1);
  for (int k = 0; k <= order; ++k) c[k] = a[k] - energy * b[k];
  return polynomial_roots(c);
}

double FrozenOde::fastest_rate(Complex energy) const {
  if (system) return system->fastest_rate(energy);
  const double leading = abs(a[order]) + abs(energy * b[order]);
  double rate = 0;
  for (int k = 0; k < order; ++k) rate = std::max(rate, pow(abs(a[k] - energy * b[k]) / leading, 1.0 / (order - k)));
  return rate;
}

std::vector<Complex> FrozenOde::exponents(Complex energy, double offset) const {
  if (system) return system->powers(energy, offset).exponents;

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
    : orders_(statement.orders),
      is_system_(statement.is_system),
      order_(std::accumulate(orders_.begin(), orders_.end(), 0)),
      weight_order_(is_system_ ? -1 : statement.form.order(true)),
      variable_(statement.model.axes[0].name) {
  if (const int highest = std::ranges::max(orders_); highest > highest_order) {
    statement.quotation.refuse(0, fmt::format("the order is {}, and the limit is {}", highest, highest_order));
  }
  if (is_system_) {
    add_system_parts(statement);
    return;
  }
  degree_ = weight_order_ < 0 ? 0 : 1;
  weighs_highest_ = weight_order_ == order_;
  const auto add = [&](Part::Role role, int order, const Formula& formula) {
    if (!is_zero(formula)) parts_.push_back({role, order, Sampler(formula)});
  };
  for (int k = 0; k <= order_; ++k) {
    add(Part::Role::a, k, statement.a(along(0, k)));
    add(Part::Role::b, k, statement.b(along(0, k)));
  }
  add(Part::Role::f, 0, statement.f());
}

void Ode::add_system_parts(const Statement& statement) {
  std::set<std::tuple<int, int, int, int>> seen;
  for (const auto& term : statement.form.terms) {
    if (!seen.emplace(term.row, term.has_unknown ? term.field : -1, term.orders[0], term.power).second) continue;
    const Formula sum = statement.coefficient_like(term);
    if (is_zero(sum)) continue;
    const auto role = !term.has_unknown ? Part::Role::f : term.power > 0 ? Part::Role::b : Part::Role::a;
    parts_.push_back(
        {role, term.orders[0], Sampler(role == Part::Role::f ? -sum : sum), term.row, term.field, term.power});
    degree_ = std::max(degree_, term.power);
    weighs_highest_ |= term.power > 0 && term.orders[0] == orders_[term.field];
  }
}

FrozenOde Ode::blank() const {
  return {.order = order_, .system = is_system_ ? std::optional(FrozenSystem(orders_)) : std::nullopt};
}

std::vector<FrozenOde> Ode::at(const std::vector<double>& x) const {
  std::vector<FrozenOde> frozen(x.size(), blank());
  for (const auto& part : parts_) {
    const auto values = part.coefficient(x);
    for (std::size_t i = 0; i < x.size(); ++i) set_term(frozen[i], part, values[i]);
  }
  for (std::size_t i = 0; i < x.size() && !is_system_; ++i) {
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
  if (is_system_) {
    FrozenOde point = blank();
    for (const auto& part : parts_) set_term(point, part, to_complex(part.coefficient.precise(x)));
    return point;
  }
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
    if (frozen[i].is_degenerate(generic_energy())) {
      if (orders_.size() > 1)
        throw IllPosedError(
            fmt::format("at {} = {:.6g} the equations cannot be solved for the highest derivative of each field; "
                        "eliminate a field that has no equation of its own, such as a pressure",
                        variable_, x[i]));
      throw IllPosedError(fmt::format("the highest derivative has the coefficient 0 at {} = {:.6g}", variable_, x[i]));
    }
  }
  return frozen;
}

}  // namespace ketgrid::detail::general
