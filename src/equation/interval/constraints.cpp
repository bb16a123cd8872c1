#include "equation/interval/constraints.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "equation/interval/end_rule.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail::general {
namespace {

/// Where two pieces of the solution meet: u just above `above` continues u just below `below`, divided by `factor`.
struct Joint {
  double below = 0;
  double above = 0;
  Complex factor = 1;
  double length = 0;  ///< Of the problem.

  [[nodiscard]] std::array<Complex, 2> limits(const Formula& formula) const {
    const auto values = Sampler(formula)(std::vector{beside(below, -1, length), beside(above, 1, length)});
    return {values[0], values[1]};
  }
};

std::vector<Constraint> smooth_joint(const Joint& joint, const std::vector<int>& orders, int left_out = 0) {
  std::vector<Constraint> constraints;
  for (int field = 0; field < std::ssize(orders); ++field) {
    for (int k = 0; k + left_out < orders[field]; ++k)
      constraints.push_back({{{joint.below, -1, k, -1, 0, field}, {joint.above, 1, k, joint.factor, 0, field}}});
  }
  return constraints;
}

/// weight·formula, perhaps times E, with its weight on each side of a joint.
struct FluxTerm {
  std::array<Complex, 2> weight;
  int power;
  Formula formula;
};

/// If Σ f·(G)′ plus bounded terms is bounded, then Σ f·G, with f relative to the leading one, is continuous. Also gives
/// the mean of the inverse of that leading f.
std::pair<std::vector<FluxTerm>, Complex> next_flux(const std::vector<FluxTerm>& flux, int order, const Joint& joint,
                                                    const Quotation& quotation) {
  std::vector<FluxTerm> next;
  std::array<Complex, 2> leading{};
  for (const auto& term : flux) {
    for (const auto& [factor, inner, variable] : outer_derivatives(term.formula)) {
      const bool leads = expand_linear(inner, quotation).order() == order;
      for (const auto& part : expand_linear(factor, quotation).terms) {
        const auto limits = joint.limits(part.coefficient);
        next.push_back({{limits[0] * term.weight[0], limits[1] * term.weight[1]}, term.power + part.power, inner});
        for (int side = 0; side < 2 && leads && next.back().power == 0; ++side) {
          if (abs(next.back().weight[side]) > abs(leading[side])) leading[side] = next.back().weight[side];
        }
      }
    }
  }
  if (leading[0] == 0.0 || leading[1] == 0.0) {
    quotation.refuse(0, "with piecewise coefficients under derivatives, the highest derivative must be free of E");
  }
  for (auto& term : next) term.weight.fill((term.weight[0] / leading[0] + term.weight[1] / leading[1]) / 2.0);
  return {next, (1.0 / leading[0] + 1.0 / leading[1]) / 2.0};
}

/// value·u^(order)(x) from above, times E if the term has it.
Constraint::Part part_of_term(const LinearTerm& term, double x, Complex value) {
  return {x,
          1,
          term.orders[0],
          term.has_eigenvalue() ? 0 : value,
          term.has_eigenvalue() ? -value : 0,
          term.field,
          std::max(term.power, 1)};
}

/// The deltas on a joint, times `scale`, are the jump of the highest flux.
void add_deltas(const Domain& domain, const Joint& joint, Complex scale, Constraint& constraint, int row = 0) {
  for (const auto& [site, term] : domain.statement.deltas) {
    if (term.row != row || !is_same_break(to_double(site.position), joint.above)) continue;
    const Complex value = scale * joint.factor * Sampler(term.coefficient)(joint.above);
    if (!term.has_unknown) constraint.data -= value;
    if (term.has_unknown) constraint.parts.push_back(part_of_term(term, joint.above, value));
  }
}

/// Each equation of a system is integrated once across the joint. The lower derivatives are continuous.
std::vector<Constraint> system_joint(const Domain& domain, const Joint& joint) {
  constexpr double rounding = 1e-9;  // Relative.
  const auto& statement = domain.statement;
  const auto& orders = domain.ode.orders();
  const auto refuse = [&] {
    statement.quotation.refuse(0,
                               "a jump or a delta in a system needs fields of first or second order, and each factor "
                               "that jumps inside one derivative, as in (p*f')' or (v*g)'");
  };
  if (std::ranges::min(orders) < 1 || std::ranges::max(orders) > 2) refuse();
  auto constraints = smooth_joint(joint, orders, 1);
  for (int row = 0; row < std::ssize(orders); ++row) {
    auto& constraint = constraints.emplace_back();
    std::optional<Complex> ratio;  // Of the factors outside the derivatives, above to below.
    for (const auto& [factor, inner, variable] : outer_derivatives(statement.equations[row])) {
      for (const auto& outer : expand_linear(factor, statement.quotation).terms) {
        const auto weights = joint.limits(outer.coefficient);
        for (auto term : expand_linear(inner, statement.quotation).terms) {
          const auto limits = joint.limits(term.coefficient);
          const bool continuous = (!term.has_unknown || term.orders[0] + 1 < orders[term.field]) &&
                                  abs(limits[1] - limits[0]) <= rounding * abs(limits[0]);
          if (continuous || (weights[0] == 0.0 && weights[1] == 0.0)) continue;
          if (!(abs(weights[1] / weights[0] / ratio.value_or(weights[1] / weights[0]) - 1.0) <= rounding)) refuse();
          ratio = weights[1] / weights[0];
          term.power += outer.power;
          if (!term.has_unknown) constraint.data -= weights[0] * (limits[1] * joint.factor - limits[0]);
          if (!term.has_unknown) continue;
          constraint.parts.emplace_back(part_of_term(term, joint.below, -weights[0] * limits[0])).side = -1;
          constraint.parts.push_back(part_of_term(term, joint.above, weights[0] * limits[1] * joint.factor));
        }
      }
    }
    if (!ratio) refuse();
    add_deltas(domain, joint, (1.0 + 1.0 / ratio.value_or(1)) / 2.0, constraint, row);
  }
  return constraints;
}

/// What is continuous is read from the way the derivatives are nested: for (p u′)′ it is p u′, then u.
std::vector<Constraint> flux_joint(const Domain& domain, const Joint& joint) {
  if (domain.ode.is_system()) return system_joint(domain, joint);
  const auto& statement = domain.statement;
  std::vector<Constraint> constraints;
  std::vector<FluxTerm> flux{{{1, 1}, 0, statement.written}};
  for (int order = domain.ode.order() - 1; order >= 0; --order) {
    Complex scale;
    std::tie(flux, scale) = next_flux(flux, order, joint, statement.quotation);
    auto& constraint = constraints.emplace_back();
    if (constraints.size() == 1) add_deltas(domain, joint, scale, constraint);
    for (const auto& [weight, power, formula] : flux) {
      for (const auto& term : expand_linear(formula, statement.quotation).terms) {
        const auto limits = joint.limits(term.coefficient);
        for (const int side : {-1, 1}) {
          const Complex value = side < 0 ? -weight[0] * limits[0] : weight[1] * limits[1] * joint.factor;
          Constraint::Part part{side < 0 ? joint.below : joint.above, side, term.orders[0], value};
          if (power + term.power > 0) part.b = -std::exchange(part.a, 0);
          if (term.has_unknown) constraint.parts.push_back(part);
          if (!term.has_unknown) constraint.data -= value;
        }
      }
    }
  }
  return constraints;
}

void refuse_delta_functions(const Statement& statement, const Joint& joint) {
  constexpr double nearby = 1e-3;  // As a share of the problem's length.
  for (const auto& node : derivative_nodes(statement.written)) {
    if (node.contains(Op::unknown)) continue;
    const auto inner = expand_linear(node.operands()[0], statement.quotation).remainder();
    const auto [below, above] = joint.limits(inner);
    if (!is_jump(inner, below, above, joint.above + nearby * joint.length)) continue;
    statement.quotation.refuse(node.position(), "this is the derivative of a jump; write it with delta");
  }
}

/// Where the fields are of even order, a far cut is a wall. Any other keeps the local solutions that are wanted.
void add_system_cut(const Domain& domain, const IntervalEnd& end, double cut, std::vector<Constraint>& constraints) {
  const auto& orders = domain.ode.orders();
  const bool far = end.exponents.empty();
  if (end.excluded == 0) return;
  if (far && std::ranges::all_of(orders, [](int order) { return order % 2 == 0; })) {
    for (int field = 0; field < std::ssize(orders); ++field) {
      for (int k = 0; 2 * k < orders[field]; ++k)
        constraints.push_back({{{cut, -end.outward, k, 1, 0, field}}, 0, k == 0});
    }
    return;
  }
  const FrozenSystem frozen = domain.ode.checked_at({cut})[0].system.value();
  const Complex energy = far ? frozen.parting_energy(domain.reference_energy()) : domain.ode.generic_energy();
  const double offset =
      far ? end.outward / frozen.fastest_rate(energy) : cut - (isinf(end.position) ? domain.centre : end.position);

  const auto local = far ? frozen.rates(energy) : frozen.powers(energy, offset).exponents;
  if (local.empty()) throw InputError(fmt::format("the equation overflows double precision at {:.6g}", cut));
  std::vector<Complex> wanted;
  for (std::size_t k = 0; k < local.size(); ++k) {
    if (far && static_cast<int>(end.outward < 0 ? k : local.size() - 1 - k) >= end.excluded)
      wanted.push_back(local[k] * offset);
    if (far || !end.exponents[k].kept) continue;
    // One factor takes all the copies of an exponent that have no logarithm.
    const auto& s = end.exponents[k];
    const bool split = s.repeated && std::ranges::any_of(end.exponents, [&](const auto& other) {
                         return other.value == s.value && !other.kept;
                       });
    if (!split || std::ranges::count(wanted, s.value) == 0) wanted.push_back(split ? s.value : local[k]);
  }
  const auto [rows, data] = frozen.annihilator(energy, offset, !far, wanted, end.excluded);
  for (Index row = 0; row < rows.rows(); ++row) {
    auto& constraint = constraints.emplace_back(Constraint{.data = data[row], .fixes_values = far});
    for (int field = 0, index = 0; field < std::ssize(orders); ++field) {
      for (int k = 0; k < orders[field]; ++k)
        constraint.parts.push_back({cut, -end.outward, k, rows(row, index++) * pow(offset, k), 0, field});
    }
  }
}

/// With θ = (x − x₀) d/dx, the solutions kept are those that Π(θ − s) annihilates.
void add_cut(const Domain& domain, const IntervalEnd& end, double cut, std::vector<Constraint>& constraints) {
  if (domain.ode.is_system()) return add_system_cut(domain, end, cut, constraints);
  if (end.follows_rule()) return constraints.push_back(cut_constraint(domain, end, cut));
  if (end.exponents.empty()) {
    for (int k = 0; k < end.excluded; ++k) constraints.push_back({{{cut, -end.outward, k, 1}}});
    return;
  }
  const double offset = cut - (isinf(end.position) ? domain.centre : end.position);
  const int n = domain.ode.order();
  const auto frozen = domain.ode.checked_at({cut})[0];
  const auto local = frozen.exponents(domain.ode.generic_energy(), offset);
  if (local.empty()) throw InputError(fmt::format("the equation overflows double precision at {:.6g}", cut));

  // The product, as coefficients of offsetᵏ dᵏ/dxᵏ.
  std::vector<Complex> product{1};
  const auto multiply = [&](Complex s) {
    product.emplace_back(0);
    for (auto k = std::ssize(product) - 1; k >= 0; --k) {
      product[k] = (static_cast<double>(k) - s) * product[k] + (k > 0 ? product[k - 1] : 0);
    }
  };
  // The source is taken to vary slowly beside the solutions shut out. It resonates with an exponent near 0.
  constexpr double least_exponent = 0.01;
  Complex data = domain.statement.has_eigenvalue ? 0 : frozen.f * pow(offset, n) / frozen.a[n];
  for (int k = 0; k < n; ++k) {
    const Complex s = end.exponents[k].repeated ? end.exponents[k].value : local[k];
    if (end.exponents[k].kept) multiply(s);
    if (!end.exponents[k].kept) data = abs(s) > least_exponent ? -data / s : 0;
  }
  for (int row = 0; row < end.excluded; ++row) {
    constraints.push_back({.data = row == 0 ? data : 0});
    for (int k = 0; k < std::ssize(product); ++k) {
      constraints.back().parts.push_back({cut, -end.outward, k, product[k] * pow(offset, k)});
    }
    multiply(0);
  }
}

}  // namespace

Constraints::Constraints(const Domain& domain) : domain_(domain) {
  const bool piecewise = !domain.statement.deltas.empty() ||
                         std::ranges::any_of(domain.statement.differentiated_coefficients(), is_piecewise);
  const double length = domain.core[1] > domain.core[0] ? domain.core[1] - domain.core[0] : 1;
  for (const double x : domain.breaks) {
    if (!piecewise) break;
    refuse_delta_functions(domain.statement, {x, x, 1, length});
    jumps_[x] = flux_joint(domain, {x, x, 1, length});
  }
  if (const auto& phase = domain.statement.model.axes[0].phase) {
    const Complex factor(to_double(cos(*phase)), to_double(sin(*phase)));
    const Joint joint{domain.ends[1].position, domain.ends[0].position, factor, length};
    const bool has_flux = domain.ode.is_system()
                              ? piecewise
                              : domain.ode.weight_order() < domain.ode.order() || !domain.statement.deltas.empty();
    periodic_ = has_flux ? flux_joint(domain, joint) : smooth_joint(joint, domain.ode.orders());
  }
}

Constraint Constraints::from_condition(const Condition& condition, const std::vector<double>& edges) const {
  Constraint constraint;
  for (const auto& [site, term] : condition.terms) {
    const double x = std::clamp(to_double(site.position), edges.front(), edges.back());
    const Complex value = Sampler(term.coefficient)(x);
    constraint.parts.push_back(part_of_term(term, x, value));
    // The next derivative makes up for rounding the place.
    const double rest = to_double(site.position - x);
    if (rest != 0 && abs(rest) <= epsilon<double> * abs(x) && term.orders[0] < domain_.ode.orders()[term.field]) {
      const auto part = constraint.parts.back();
      constraint.parts.push_back({x, 1, part.order + 1, part.a * rest, part.b * rest, part.field, part.power});
    }
    constraint.data = Sampler(condition.data)(x);
    if (!is_finite(value) || !is_finite(constraint.data)) condition.refuse("this condition is not finite");
  }
  return constraint;
}

std::vector<Constraint> Constraints::on(const std::vector<double>& edges) const {
  auto constraints = periodic_;
  for (std::size_t e = 1; e + 1 < edges.size(); ++e) {
    const auto jump = jumps_.find(edges[e]);
    for (auto& constraint :
         jump != jumps_.end() ? jump->second : smooth_joint({edges[e], edges[e]}, domain_.ode.orders())) {
      constraints.push_back(constraint);
    }
  }
  for (const auto& condition : domain_.conditions) constraints.push_back(from_condition(condition, edges));
  add_cut(domain_, domain_.ends[0], edges.front(), constraints);
  add_cut(domain_, domain_.ends[1], edges.back(), constraints);
  return constraints;
}

}  // namespace ketgrid::detail::general
