#include "equation/interval/domain.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

#include "equation/interval/end_rule.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "problem/identities.hpp"

namespace ketgrid::detail::general {
namespace {

using EndKind = IntervalEnd::Kind;

/// An exponent this close to a number counts as that number.
constexpr double exponent_slack = 2e-3;
/// The power of a pole is measured between two distances from it that have this ratio.
constexpr double pole_distance_ratio = 100;

void find_breaks_and_core(Domain& domain) {
  const auto& model = domain.statement.model;
  const double lower = domain.ends[0].position;
  const double upper = domain.ends[1].position;
  auto formulas = domain.statement.differentiated_coefficients();
  std::vector<Formula> vanishing;
  for (const auto& part : domain.ode.parts()) {
    (part.role == Ode::Part::Role::a ? vanishing : formulas).push_back(part.coefficient.formula());
  }
  domain.features = joint_features(formulas, vanishing, 0, lower, upper);

  std::vector<double> marks{lower, upper};
  const auto add = [&](const Quad& position, bool is_break) {
    const double x = to_double(position);
    if (!(beside(x, -1, 0) > lower && beside(x, 1, 0) < upper)) return;
    marks.push_back(x);
    const auto same = [&](double other) { return is_same_break(x, other); };
    if (is_break && std::ranges::none_of(domain.breaks, same)) domain.breaks.push_back(x);
  };
  for (const auto& feature : domain.features) add(feature.position, feature.rough);
  for (const auto& position : model.axes[0].breaks) add(position, true);
  for (const auto& condition : domain.statement.conditions) {
    for (const auto& part : condition.terms) add(part.site.position, true);
  }
  std::ranges::sort(domain.breaks);
  std::erase_if(marks, [](double x) { return isinf(x); });
  if (marks.empty()) marks.push_back(0);
  domain.core = {std::ranges::min(marks), std::ranges::max(marks)};
  const double finite_end = isfinite(lower) ? lower : upper;
  domain.centre = isfinite(finite_end) ? finite_end : std::clamp(0.0, domain.core[0], domain.core[1]);
}

/// The p with which the source over the leading coefficient grows like distance⁻ᵖ on the way to x.
double source_strength(const Domain& domain, double x, int direction) {
  constexpr double relative_distance = 1e-12;  // Near x, yet clear of its rounding.
  const double distance = relative_distance * std::max(abs(x), domain.core_length());
  const auto points = domain.ode.at({x + direction * distance, x + direction * distance * pole_distance_ratio});
  const int n = domain.ode.order();
  if (domain.ode.is_system()) {
    const auto size = [&](std::size_t k) {
      return points[k].system.value().first_order(domain.ode.generic_energy()).source.norm();
    };
    return size(1) == 0 ? 0 : log(size(0) / size(1)) / log(pole_distance_ratio);
  }
  if (points[1].f == 0.0) return 0;
  return log(abs(points[0].f / points[0].a[n]) / abs(points[1].f / points[1].a[n])) / log(pole_distance_ratio);
}

/// The largest power p with which a coefficient over the leading one grows like distance⁻ᵖ on the way to x.
double pole_strength(const Domain& domain, double x, int direction) {
  constexpr double relative_distance = 1e-13;  // Near x, yet clear of its rounding.
  // In units of the core's length. A smaller ratio of coefficients is no pole, however it grows.
  constexpr double least_ratio = 1e-3;
  const double distance = relative_distance * std::max(abs(x), domain.core_length());
  const auto close = domain.ode.at(x + direction * distance);
  const auto far = domain.ode.at(x + direction * distance * pole_distance_ratio);
  if (close.system && far.system) {
    const auto sizes = [&](const FrozenSystem& point) {
      return point.relative_sizes(generic_system_energy, domain.core_length());
    };
    const auto near_sizes = sizes(*close.system), far_sizes = sizes(*far.system);
    double strength = near_sizes.allFinite() ? 0 : infinity;
    for (Index k = 0; k < near_sizes.size(); ++k) {
      if (near_sizes(k) > least_ratio)
        strength = std::max(strength, log(near_sizes(k) / far_sizes(k)) / log(pole_distance_ratio));
    }
    return strength;
  }
  const int n = domain.ode.order();
  const auto relative = [&](const FrozenOde& point, int k) {
    return (abs(point.a[k]) + abs(point.b[k])) / (abs(point.a[n]) + abs(point.b[n]));
  };
  double strength = 0;
  for (int k = 0; k < n; ++k) {
    if (!isfinite(relative(close, k))) return infinity;
    const bool matters = relative(close, k) * pow(domain.core_length(), n - k) > least_ratio;
    if (matters) strength = std::max(strength, log(relative(close, k) / relative(far, k)) / log(pole_distance_ratio));
  }
  return strength;
}

/// The exponents at the first of the offsets, each `ratio` times the last, at which the coefficients are finite.
LocalPowers limit_exponents(const Domain& domain, double origin, double offset, double ratio) {
  constexpr int most_attempts = 40;
  for (int attempt = 0; attempt < most_attempts; ++attempt, offset *= ratio) {
    const double x = origin + offset;
    if (x <= domain.ends[0].position || x >= domain.ends[1].position) break;
    const auto frozen = domain.ode.at(x);
    auto powers = frozen.system ? frozen.system->powers(domain.ode.generic_energy(), x - origin)
                                : LocalPowers{frozen.exponents(domain.ode.generic_energy(), x - origin)};
    if (frozen.finite() && !powers.exponents.empty()) return powers;
  }
  throw InputError(fmt::format("a coefficient of the equation is not finite near an end of the range of {}",
                               domain.statement.model.axes[0].name));
}

void set_exponents(IntervalEnd& end, const LocalPowers& powers, double resolution) {
  const auto& values = powers.exponents;
  for (const Complex value : values) {
    const double half = std::round(2 * value.real()) / 2;
    const auto copies = std::ranges::count_if(values, [&](Complex other) { return abs(other - half) < resolution; });
    const bool repeated = copies > 1 && abs(value - half) < resolution;
    end.exponents.push_back({repeated ? half : value, repeated});
    if (powers.shares.empty()) continue;
    end.exponents.back().shares = powers.shares[end.exponents.size() - 1];
    end.exponents.back().logarithms = repeated ? powers.logarithms(half, resolution) : 0;
  }
}

/// The first copies of a repeated exponent have the logarithms. Fields of a system may share one without any.
bool is_logarithmic(const IntervalEnd& end, std::size_t k) {
  const auto& s = end.exponents[k];
  const auto is_copy = [&](const IntervalEnd::Exponent& other) { return other.repeated && other.value == s.value; };
  const auto later =
      std::count_if(end.exponents.begin() + static_cast<std::ptrdiff_t>(k) + 1, end.exponents.end(), is_copy);
  if (!s.repeated || s.shares.empty()) return s.repeated && later > 0;
  return std::ranges::count_if(end.exponents, is_copy) - later <= s.logarithms;
}

void exclude(IntervalEnd& end, std::size_t k) {
  end.exponents[k].kept = false;
  ++end.excluded;
}

/// How many solutions grow toward an infinite end of an eigenproblem.
int growing_solutions(const Domain& domain, const IntervalEnd& end) {
  const int n = domain.ode.order();
  if (std::ranges::all_of(domain.ode.orders(), [](int order) { return order % 2 == 0; })) return n / 2;
  constexpr int far_lengths = 20;  // Of the core: well beyond every feature.
  const auto frozen = domain.ode.at(domain.centre + far_lengths * end.outward * domain.core_length());
  const auto rates = frozen.rates(frozen.system ? frozen.system->parting_energy(domain.reference_energy())
                                                : domain.statement.model.near.value_or(-1));
  return static_cast<int>(std::ranges::count_if(rates, [&](Complex k) { return k.real() * end.outward > 0; }));
}

/// Where both solutions of a second-order equation are unbounded, the principal one is still admissible.
void readmit_principal(const Domain& domain, IntervalEnd& end) {
  if (end.kind != EndKind::singular || domain.ode.order() != 2 || end.excluded < 2) return;
  end.exponents.back().kept = true;
  --end.excluded;
}

void set_exponents_at_infinity(const Domain& domain, IntervalEnd& end) {
  // They are read this many lengths of the core away, or nearer in steps of this ratio where a coefficient overflows.
  constexpr double far_lengths = 1e8, retreat_ratio = 0.25;
  const double offset = far_lengths * end.outward * domain.core_length();
  set_exponents(end, limit_exponents(domain, domain.centre, offset, retreat_ratio), exponent_slack);
}

void set_exponents_at_pole(const Domain& domain, IntervalEnd& end) {
  // They are read at a distance that keeps half the digits of the position, and is at least a share of the core's
  // length; or further in steps of this ratio where a coefficient overflows.
  constexpr double share_of_position = 1e-8, share_of_length = 1e-15, retreat_ratio = 8;
  constexpr double slack_at_zero = 1e-6;  // An end at 0 is approached more closely.
  const double length = domain.core_length();
  const double offset = std::min(std::max(share_of_position * abs(end.position), share_of_length * length), length / 2);
  set_exponents(end, limit_exponents(domain, end.position, -end.outward * offset, retreat_ratio),
                end.position == 0 ? slack_at_zero : exponent_slack);
}

/// Classifies an end, and shuts out the solutions that are unbounded there.
void analyse_end(const Domain& domain, IntervalEnd& end) {
  constexpr double least_pole_power = 0.02;  // Less is taken for a bounded coefficient.
  constexpr double oscillatory_ratio = 1e6;  // Of Im s to 1 + |Re s|: the solution is a wave, not a power.
  const bool periodic = domain.statement.model.axes[0].phase.has_value();
  if (isinf(end.position)) {
    end.kind = EndKind::infinite;
    if (domain.statement.has_eigenvalue) {
      end.excluded = growing_solutions(domain, end);
      return;
    }
    set_exponents_at_infinity(domain, end);
  } else if (!periodic && pole_strength(domain, end.position, -end.outward) > least_pole_power) {
    end.kind = EndKind::singular;
    if (!domain.ode.is_system() && domain.ode.order() == 2 && domain.ode.weight_order() < 1)
      find_singularity(domain, end);
    if (!end.singularity) set_exponents_at_pole(domain, end);
    if (end.distant) return exclude(end, 0);
  }
  for (std::size_t k = 0; k < end.exponents.size(); ++k) {
    const Complex s = end.exponents[k].value;
    if (end.kind == EndKind::infinite && abs(s.imag()) > oscillatory_ratio * (1 + abs(s.real()))) {
      throw IllPosedError("the solutions of this equation oscillate toward infinity, so that decay cannot select one");
    }
    const double growth = end.kind == EndKind::infinite ? s.real() : -s.real();
    if (growth > exponent_slack || (s == 0.0 && is_logarithmic(end, k))) exclude(end, k);
  }
  if (domain.statement.has_eigenvalue) readmit_principal(domain, end);
}

/// Whether every solution kept at a singular end meets the condition.
bool holds_anyway(const Domain& domain, const Condition& condition, const IntervalEnd& end) {
  constexpr double least_share = 1e-3;  // Of a field in a solution, which is read short of the end.

  const auto vanishes = [&](const ConditionTerm& part) {
    const int order = part.term.orders[0];
    const auto& orders = domain.ode.orders();
    const int index = std::accumulate(orders.begin(), orders.begin() + part.term.field, order);
    return std::ranges::all_of(end.exponents, [&](const IntervalEnd::Exponent& s) {
      if (!s.shares.empty() && order < orders[part.term.field] && s.shares[index] < least_share &&
          s.value.real() > -exponent_slack)
        return true;
      const double whole = std::round(s.value.real());
      return !s.kept || s.value.real() > order + exponent_slack ||
             (abs(s.value - whole) < exponent_slack && whole < order);
    });
  };
  return is_zero(condition.data) && std::ranges::all_of(condition.terms, vanishes);
}

/// Whether the condition need not be imposed at a singular end, because it holds anyway or picks a solution there.
bool settles_end(const Domain& domain, const Condition& condition, IntervalEnd& end) {
  const auto robin = condition.as_robin();
  if (!robin || !end.singularity || end.excluded > 0) return holds_anyway(domain, condition, end);
  if (!end.singularity->weakly_regular && holds_anyway(domain, condition, end)) return true;
  if (select_solution(end, robin)) return true;
  refuse_end_condition(fmt::format("{} = {:.6g}", domain.statement.model.axes[0].name, end.position + 0.0));
}

void sort_condition(Domain& domain, const Condition& condition) {
  const auto& axis = domain.statement.model.axes[0];
  for (const auto& [site, term] : condition.terms) {
    if (term.orders[0] > domain.ode.orders()[term.field])
      condition.refuse("this has a higher derivative than the equation");
    if (isinf(site.position) && !condition.is_at(site.position))
      condition.refuse("infinity needs a condition of its own");
  }
  for (auto& end : domain.ends) {
    if (!condition.is_at(end.outward < 0 ? axis.lower : axis.upper)) continue;
    if (end.kind == EndKind::singular && settles_end(domain, condition, end)) return;
    const auto is_constant_solution = [](const auto& s) { return s.kept && abs(s.value) <= exponent_slack; };
    const auto can_fix_limit = [&] {
      return end.conditions == 0 && !is_zero(condition.coefficient({})) &&
             std::ranges::any_of(end.exponents, is_constant_solution);
    };
    if (end.kind == EndKind::infinite && !can_fix_limit()) {
      domain.expected.push_back(condition);
      return;
    }
    ++end.conditions;
  }
  domain.conditions.push_back(condition);
}

/// Shuts out one more solution by default: a logarithmic one, or else the one that vanishes most slowly.
bool exclude_next(const Domain& domain, IntervalEnd& end) {
  const int n = domain.ode.order();
  std::vector<std::size_t> kept;
  for (std::size_t k = 0; k < end.exponents.size(); ++k) {
    if (end.exponents[k].kept) kept.push_back(k);
  }
  if (kept.empty()) return false;
  if (end.kind == EndKind::infinite) {
    if (end.conditions > 0 || end.exponents[kept.back()].value.real() < -exponent_slack) return false;
    exclude(end, kept.back());
    return true;
  }
  if (2 * (end.excluded + end.conditions) >= n || kept.size() < 2) return false;
  if (select_solution(end, {})) return true;
  const auto logarithmic = std::ranges::find_if(kept, [&](std::size_t k) { return is_logarithmic(end, k); });
  const Complex lowest = end.exponents[kept[0]].value;
  const Complex step = end.exponents[kept[1]].value - lowest;
  if (logarithmic == kept.end()) {
    if (std::ranges::max(domain.ode.orders()) > 2 && abs(lowest) <= exponent_slack) return false;
    constexpr double least_real_share = 1e-6;  // With less, the two exponents differ only in their oscillation.
    if (step.real() < least_real_share * abs(step) && (!domain.ode.is_system() || abs(lowest.imag()) > exponent_slack))
      refuse_oscillation(domain, end);
  }
  exclude(end, logarithmic == kept.end() ? kept[0] : *logarithmic);
  return true;
}

void count_conditions(Domain& domain) {
  const int n = domain.ode.order();
  auto& [left, right] = domain.ends;
  const int given = static_cast<int>(domain.conditions.size()) + (domain.statement.model.axes[0].phase ? n : 0);
  const auto needed = [&] { return n - domain.ends[0].excluded - domain.ends[1].excluded; };
  for (auto& end : domain.ends) {
    while (given < needed() && exclude_next(domain, end)) continue;
    if (given > needed()) readmit_principal(domain, end);
  }
  if (given == needed()) return;
  if (needed() < 0) throw IllPosedError("no solution of this equation is bounded at both ends");
  if (domain.statement.model.equation.empty() && domain.statement.is_system)
    throw IllPosedError(
        "the walls of this hamiltonian need conditions that no boundary can give; write it as equations with fields "
        "and conditions");
  const bool open = left.kind != EndKind::regular || right.kind != EndKind::regular;
  const std::string count = given == 0 ? "none" : std::to_string(given);
  throw IllPosedError(fmt::format(
      "too {} conditions: {} of order {} needs {}{}, and {} {} given", given < needed() ? "few" : "many",
      domain.ode.orders().size() > 1 ? "a system" : "an equation", n, needed(),
      open ? " besides the boundedness that singular and infinite ends impose" : "", count, given > 1 ? "are" : "is"));
}

/// (c·u)′ − c·u′ has a delta function wherever c jumps, and on a periodic axis a step jumps back at the seam.
void warn_of_delta_at_seam(Domain& domain) {
  const auto& [model, quotation] = std::tie(domain.statement.model, domain.statement.quotation);
  if (!model.axes[0].phase || domain.ode.order() != 2 || domain.ode.is_system()) return;
  const double lower = domain.ends[0].position;
  const double upper = domain.ends[1].position;
  constexpr double generic_share = 0.47;  // Of the range: off its centre of symmetry.
  for (const auto& [factor, inner, variable] : outer_derivatives(domain.statement.written)) {
    const auto c = expand_linear(inner, quotation).coefficient({});
    const auto limits = Sampler(c)(std::vector{beside(lower, 1, upper - lower), beside(upper, -1, upper - lower)});
    if (!is_jump(c, limits[0], limits[1], lower + generic_share * (upper - lower))) continue;
    domain.warnings.push_back(fmt::format(
        "a step under a derivative jumps back where the periodic range closes, which adds a delta function at {0} = "
        "{1:.6g}; if none is meant, replace the periodic boundary by the conditions u({1}) = u({2}) and u'({1}) = "
        "u'({2})",
        model.axes[0].name, lower + 0.0, upper + 0.0));
    return;
  }
}

}  // namespace

bool is_jump(const Formula& f, Complex below, Complex above, double elsewhere) {
  constexpr double least_relative_jump = 1e-9;
  const double size = abs(below) + abs(above) + abs(Sampler(f)(elsewhere));
  return may_jump(f) && abs(below - above) > least_relative_jump * size;
}

Domain::Domain(Statement given) : statement(std::move(given)), ode(statement) {
  const auto& axis = statement.model.axes[0];
  ends[0] = {.position = to_double(axis.lower), .outward = -1};
  ends[1] = {.position = to_double(axis.upper), .outward = 1};
  // The order of a system is not that of its fields if their highest derivatives are tied.
  if (ode.orders().size() > 1) std::ignore = ode.checked_at({to_double(ordinary_place(axis))});
  find_breaks_and_core(*this);
  for (auto& end : ends) analyse_end(*this, end);
  for (const auto& condition : statement.conditions) sort_condition(*this, condition);
  count_conditions(*this);
  warn_of_delta_at_seam(*this);
}

void Domain::require_regular_interior() const {
  // A source like distance⁻ⁿ makes u unbounded, and distance⁻¹ is not integrable. Measured powers may fall short.
  constexpr double power_slack = 0.01, integrable_power = 0.95;
  constexpr double end_margin = 1e-10;  // Relative. A feature this near to an end belongs to it.
  for (const auto& end : ends) {
    if (end.kind != EndKind::regular) continue;
    if (!(source_strength(*this, end.position, -end.outward) > std::ranges::max(ode.orders()) - power_slack)) continue;
    throw IllPosedError(
        fmt::format("the source makes the solution unbounded at {} = {}", statement.model.axes[0].name, end.position));
  }
  for (const auto& feature : features) {
    const double x = to_double(feature.position);
    const double margin = end_margin * std::max(abs(x), core_length());
    if (x - margin <= ends[0].position || x + margin >= ends[1].position) continue;
    const auto integrable = [&](int side) {
      return pole_strength(*this, x, side) < integrable_power &&
             !(feature.rough && source_strength(*this, x, side) > integrable_power);
    };
    if (integrable(-1) && integrable(1)) continue;
    throw IllPosedError(
        fmt::format("the equation is singular at {} = {:.10g}, inside the range; solve each side by itself",
                    statement.model.axes[0].name, x + 0.0));
  }
}

double Domain::core_length() const { return core[1] > core[0] ? core[1] - core[0] : std::max(1.0, abs(centre)); }

bool Domain::is_infinite() const { return ends[0].kind == EndKind::infinite || ends[1].kind == EndKind::infinite; }

}  // namespace ketgrid::detail::general
