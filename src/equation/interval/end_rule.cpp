#include "equation/interval/end_rule.hpp"

#include <fmt/core.h>

#include "ketgrid/errors.hpp"

namespace ketgrid::detail::general {
namespace {

/// With a weight that vanishes more slowly than this power, the end is infinitely many wavelengths away.
constexpr double least_weight_power = 0.025;

/// Before the eigenvalues are known, a cut is placed for states with (wavenumber × extent)² up to this.
constexpr double typical_phase_squared = 1000;

QuadComplex selected_exponent(const IntervalEnd& end) {
  const auto& singularity = end.singularity.value();
  return singularity.principal() - Quad(end.exponents[1].kept ? 0 : 2) * singularity.nu;
}

/// An end that misses a pole by rounding alone is taken to be at the pole.
Quad exact_position(const Domain& domain, const IntervalEnd& end) {
  const auto& axis = domain.statement.model.axes[0];
  const Quad& given = end.outward < 0 ? axis.lower : axis.upper;
  if (given == 0) return given;
  const auto leading = domain.statement.a(along(0, 2));
  std::vector<Formula> ratios;
  for (const auto& part : domain.ode.parts()) ratios.push_back(part.coefficient.formula() / leading);
  constexpr double place_rounding = 1e-15;  // Relative.
  for (const auto& [position, rough] :
       joint_features(ratios, {}, 0, domain.ends[0].position, domain.ends[1].position)) {
    if (rough && abs(position - given) <= place_rounding * abs(given)) return position;
  }
  return given;
}

EndApproach approach_to(const Domain& domain, const IntervalEnd& end) {
  const auto local = [&ode = domain.ode, position = end.exact_position, inward = -end.outward](const Quad& d) {
    const auto at = ode.precise_at(position + inward * d);
    const QuadComplex factor = square(d) / at.a[2];
    return LocalEquation{factor * at.a[1] / (inward * d), -factor * at.a[0], -factor * at.b[0]};
  };
  return {local, end.position, domain.core_length(), domain.ode.has_quad()};
}

/// A source d²f/a₂ that goes like d^φ adds this to d·u′ − s·u; `other` is the exponent that is shut out.
Complex source_at_cut(const Domain& domain, double offset, double cut, Complex other) {
  const auto points = domain.ode.checked_at({cut, cut + offset});
  const Complex source = points[0].f * square(offset) / points[0].a[2];
  const Complex power = log(points[1].f * square(2 * offset) / points[1].a[2] / source) / log(2.0);
  constexpr double least_gap = 0.01;  // With φ nearer to that exponent, the source resonates with it.
  return is_finite(power) && abs(power - other) > least_gap ? source / (power - other) : 0;
}

}  // namespace

void find_singularity(const Domain& domain, IntervalEnd& end) {
  end.exact_position = exact_position(domain, end);
  const auto singularity = analyse_singular_end(approach_to(domain, end));
  end.distant = singularity.weight_power < least_weight_power;
  if (!singularity.settled || end.distant) return;
  if (singularity.oscillatory()) {
    if (domain.statement.has_eigenvalue) refuse_oscillation(domain, end);
    return;
  }
  const bool repeated = singularity.nu == Quad(0);
  end.exponents = {{to_complex(singularity.principal() - Quad(2) * singularity.nu), repeated},
                   {to_complex(singularity.principal()), repeated}};
  end.singularity = singularity;
}

bool select_solution(IntervalEnd& end, const std::optional<Robin>& condition) {
  const auto exponent = end.singularity ? end.singularity->exponent(condition) : std::nullopt;
  if (!exponent) return false;
  end.exponents[1].kept = *exponent == end.singularity->principal();
  end.exponents[0].kept = !end.exponents[1].kept;
  end.excluded = 1;
  end.selector = condition;
  return true;
}

Constraint cut_constraint(const Domain& domain, const IntervalEnd& end, double cut) {
  const auto& singularity = end.singularity.value();
  const bool principal = end.exponents[1].kept;
  const Quad offset = cut - end.exact_position;
  auto condition = condition_at_cut(approach_to(domain, end), singularity, selected_exponent(end), abs(offset), 0);
  if (!principal && end.selector) condition.constant -= offset * end.selector->a / end.selector->b;
  Constraint constraint{{{cut, -end.outward, 0, -to_complex(condition.constant), -to_complex(condition.weight)},
                         {cut, -end.outward, 1, to_double(offset)}}};
  if (!domain.statement.has_eigenvalue) {
    constraint.data = source_at_cut(domain, to_double(offset), cut, end.exponents[principal ? 0 : 1].value);
  }
  return constraint;
}

double cut_error(const Domain& domain, const IntervalEnd& end, double distance, double unit) {
  const auto approach = approach_to(domain, end);
  const double energy = typical_phase_squared / abs(to_complex(approach.at(unit / 2).weight));
  const double slope = end.selector && end.selector->b != 0 ? to_double(end.selector->a / end.selector->b) : 0;
  const auto condition = condition_at_cut(approach, end.singularity.value(), selected_exponent(end), distance,
                                          isfinite(energy) ? energy : 0);
  // States may be far narrower than `unit`, so a steep power counts only from well within it.
  constexpr double steep_power = 2, narrowing = 30;
  const double gap = (end.exponents[1].value - end.exponents[0].value).real();
  const double reach = distance / unit;
  const double principal_share = std::min(pow(reach, std::min(gap, steep_power)), pow(narrowing * reach, gap));
  const double share = end.exponents[1].kept ? principal_share : pow(reach, -gap);
  return (condition.error + square(slope * distance)) * share;
}

void refuse_oscillation(const Domain& domain, const IntervalEnd& end) {
  throw IllPosedError(fmt::format("the solutions oscillate without end toward {} = {}, and none is the least singular",
                                  domain.statement.model.axes[0].name, end.position));
}

}  // namespace ketgrid::detail::general
