#include "equation/self_adjoint.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "formula/curve.hpp"
#include "formula/derivative.hpp"
#include "formula/sampler.hpp"

namespace ketgrid::detail::general {
namespace {

/// A relative difference up to this is the rounding of quad precision.
constexpr double quad_rounding = 1e-30;

std::vector<Quad> quad_values(const Formula& formula, const std::vector<Quad>& x) { return Curve<Quad>(formula)(x); }

/// The point of the axis for t in (0, 1).
Quad point_of(const ModelAxis& axis, double t) {
  if (isfinite(axis.lower) && isfinite(axis.upper)) return axis.lower + (axis.upper - axis.lower) * t;
  if (isfinite(axis.lower)) return axis.lower + t / (1 - t);
  return isfinite(axis.upper) ? axis.upper - (1 - t) / t : Quad((t - 0.5) / (t * (1 - t)));
}

/// Points all over the axis, and beside each feature of the formulas.
std::vector<Quad> test_points(const ModelAxis& axis, const std::vector<Formula>& formulas) {
  constexpr int count = 24;
  // Offsets that avoid round numbers: of the Chebyshev points in spacings, and from a feature relative to its scale.
  constexpr double generic_offset = 0.4142, near = 1.3e-3, very_near = 1.3e-7;
  std::vector<Quad> x(count);
  for (int k = 0; k < count; ++k) x[k] = point_of(axis, square(sin((k + generic_offset) * pi<double>() / (2 * count))));
  for (const auto& feature : joint_features(formulas, formulas, 0, to_double(axis.lower), to_double(axis.upper))) {
    for (const double offset : {-near, -very_near, very_near, near}) {
      const Quad point = feature.position + offset * std::max(abs(feature.position), abs(x[count / 2] - x[count / 3]));
      if (axis.lower < point && point < axis.upper) x.push_back(point);
    }
  }
  return x;
}

/// 1 or −1 if the formula never has the other sign and is not always zero; otherwise 0.
int fixed_sign(const Formula& formula, const std::vector<Quad>& tests) {
  const auto values = quad_values(formula, tests);
  const bool positive = std::ranges::any_of(values, [](const Quad& value) { return value > 0; });
  const bool negative = std::ranges::any_of(values, [](const Quad& value) { return value < 0; });
  return static_cast<int>(positive) - static_cast<int>(negative);
}

/// Solves the augmented system in `rows` by Gauss–Jordan elimination. A column that depends on those before it gets 0.
std::vector<Quad> eliminate(std::vector<std::vector<Quad>> rows) {
  constexpr double least_pivot = 1e-20;  // Relative to the largest entry that its column had.
  const std::size_t n = rows.size();
  const auto original = rows;
  std::vector<std::size_t> pivots;
  for (std::size_t k = 0; k < n; ++k) {
    const std::size_t rank = pivots.size();
    const auto smaller = [&](const auto& a, const auto& b) { return abs(a[k]) < abs(b[k]); };
    std::swap(rows[rank], *std::max_element(rows.begin() + rank, rows.end(), smaller));
    if (!(abs(rows[rank][k]) > least_pivot * abs((*std::ranges::max_element(original, smaller))[k]))) continue;
    for (std::size_t i = 0; i < n; ++i) {
      const Quad factor = i == rank ? Quad(0) : rows[i][k] / rows[rank][k];
      for (std::size_t j = k; j <= n; ++j) rows[i][j] -= factor * rows[rank][j];
    }
    pivots.push_back(k);
  }
  std::vector<Quad> solution(n);
  for (std::size_t i = 0; i < pivots.size(); ++i) solution[pivots[i]] = rows[i][n] / rows[i][pivots[i]];
  return solution;
}

/// Adds functions whose derivatives are likely terms of `f`.
void add_likely_integrals(const Formula& f, const std::vector<Quad>& tests, std::vector<Formula>& found) {
  constexpr std::size_t enough_bases = 20;  // Each is an unknown of the fit.
  if (is_constant(f) || f.op() == Op::variable || found.size() > enough_bases) return;
  const auto& last = f.operands().back();
  const auto add_logarithm = [&](const Formula& g) {
    const int sign = is_constant(g) ? 0 : fixed_sign(g, tests);
    if (sign != 0) found.push_back(Formula::apply(Op::log, {Formula::constant(sign) * g}));
  };
  constexpr std::array<std::pair<Op, Op>, 5> integrals{
      {{Op::sin, Op::cos}, {Op::cos, Op::sin}, {Op::sinh, Op::cosh}, {Op::cosh, Op::sinh}, {Op::exp, Op::exp}}};
  for (const auto& [function, integral] : integrals) {
    if (f.op() == function) found.push_back(Formula::apply(integral, {last}));
  }
  if (f.op() == Op::tan || f.op() == Op::tanh)
    add_logarithm(Formula::apply(f.op() == Op::tan ? Op::cos : Op::cosh, {last}));
  if (f.op() == Op::divide) add_logarithm(last);
  for (const auto& operand : f.operands()) add_likely_integrals(operand, tests, found);
}

/// A quartic, the logarithms of the distances to the ends, and what the parts of `slope` suggest.
std::vector<Formula> integral_bases(const Formula& slope, const ModelAxis& axis, const std::vector<Quad>& tests) {
  const auto x = Formula::variable(0);
  const auto centred = isfinite(axis.upper - axis.lower) ? x - Formula::constant(point_of(axis, 0.5)) : x;
  std::vector<Formula> bases;
  constexpr int degree = 4;
  for (int k = 1; k <= degree; ++k) bases.push_back(Formula::apply(Op::power, {centred, Formula::constant(k)}));
  if (isfinite(axis.lower)) bases.push_back(Formula::apply(Op::log, {x - Formula::constant(axis.lower)}));
  if (isfinite(axis.upper)) bases.push_back(Formula::apply(Op::log, {Formula::constant(axis.upper) - x}));
  if (!is_piecewise(slope)) add_likely_integrals(slope, tests, bases);
  return bases;
}

/// kept·exp(log_factor).
struct IntegratingFactor {
  Formula kept = Formula::constant(1);
  Formula log_factor{};
};

bool suits_unknown(const Formula& basis, const ModelAxis& axis) {
  constexpr double huge = 1e300;  // As good as infinite in double.
  const auto smooth_at = [&](const Quad& end) { return isinf(end) || abs(quad_values(basis, {end})[0]) < huge; };
  return isinf(axis.upper - axis.lower) && smooth_at(axis.lower) && smooth_at(axis.upper);
}

/// Lowers an exponent whose peak would overflow the weight.
Formula levelled(const Formula& log_factor, const ModelAxis& axis) {
  constexpr double highest_peak = 100;  // In e-folds.
  const std::array slope{derivative(log_factor, 0)};
  std::vector<Quad> turns;
  for (const auto& turn : joint_features({}, slope, 0, to_double(axis.lower), to_double(axis.upper))) {
    turns.push_back(turn.position);
  }
  const Quad peak = turns.empty() ? 0 : std::ranges::max(quad_values(log_factor, turns));
  return abs(peak) > highest_peak ? log_factor - Formula::constant(peak) : log_factor;
}

/// exp ∫ slope, if the integral is a combination of the bases. `terms` is the size of what cancels in the slope.
std::optional<IntegratingFactor> exponential_of_integral(const Formula& slope, const Formula& terms,
                                                         const ModelAxis& axis, bool may_move,
                                                         const std::vector<Quad>& tests) {
  // The fit has its nodes on this span of t, clear of the ends, and off the centre by an offset in spacings.
  constexpr double first_t = 0.1, span_of_t = 0.8, generic_offset = 0.55;
  // The rounding of the fit: in a term of the exponent or a power, and relative to the terms of the slope.
  constexpr double weight_rounding = 1e-21, most_misfit = 1e-20;
  constexpr double largest_exponent = 250;  // The square of the factor stays within the range of double.
  const auto bases = integral_bases(slope, axis, tests);
  std::vector<Quad> nodes(bases.size());
  for (std::size_t k = 0; k < nodes.size(); ++k)
    nodes[k] = point_of(axis, first_t + span_of_t * (k + generic_offset) / nodes.size());
  std::vector<std::vector<Quad>> rows(nodes.size());
  for (std::size_t j = 0; j <= bases.size(); ++j) {
    const auto column = quad_values(j < bases.size() ? derivative(bases[j], 0) : slope, nodes);
    for (std::size_t i = 0; i < rows.size(); ++i) rows[i].push_back(column[i]);
  }
  const auto weights = eliminate(rows);

  Formula exponent;
  Formula log_factor;
  Formula powers = Formula::constant(1);
  Formula misfit = slope;
  for (std::size_t j = 0; j < bases.size(); ++j) {
    const Quad size = abs(rows.front()[j]) + abs(rows.back()[j]);
    if (abs(weights[j] * size * (nodes.back() - nodes.front())) < weight_rounding) continue;
    // Whole and half powers are made exact, so that the singular ends can be recognised.
    const Quad half = round(2 * weights[j]) / 2;
    const auto weight = Formula::constant(half != 0 && abs(half - weights[j]) < weight_rounding ? half : weights[j]);
    misfit = misfit - weight * derivative(bases[j], 0);
    if (may_move && suits_unknown(bases[j], axis)) {
      log_factor = log_factor + weight * bases[j];
    } else if (bases[j].op() == Op::log) {
      powers = powers * Formula::apply(Op::power, {bases[j].operands()[0], weight});
    } else {
      exponent = exponent + weight * bases[j];
    }
  }
  const auto misfits = quad_values(misfit, tests);
  const auto sizes = quad_values(terms, tests);
  const auto logarithms = quad_values(exponent, tests);
  for (std::size_t i = 0; i < tests.size(); ++i) {
    if (!(abs(misfits[i]) <= most_misfit * (abs(sizes[i]) + 1 / (nodes.back() - nodes.front())))) return {};
    if (isfinite(axis.upper - axis.lower) && abs(logarithms[i]) > largest_exponent) return {};
  }
  return IntegratingFactor{powers * Formula::apply(Op::exp, {exponent}), levelled(log_factor, axis)};
}

/// The p for which p·u′ is continuous; unset if jumps make something else so.
std::optional<Formula> flux_coefficient(const Statement& statement) {
  const auto outer = outer_derivatives(statement.written);
  if (outer.size() == 1) {
    const auto inner = expand_linear(outer[0].inner, statement.quotation);
    const auto nodes = derivative_nodes(statement.written);
    if (nodes.size() == 2 && nodes[1].operands()[0].op() == Op::unknown && is_zero(inner.coefficient({}))) {
      return inner.coefficient(along(0, 1));
    }
  }
  if (std::ranges::any_of(statement.differentiated_coefficients(), is_piecewise)) return {};
  return Formula::constant(1);
}

/// Whether a periodic axis on which `continuous`·u′ closes does so for p·u′ too.
bool closes(const Formula& p, const Formula& continuous, const ModelAxis& axis) {
  // At the ends themselves both may be 0 or infinite.
  const Quad step = quad_rounding * (abs(axis.lower) + abs(axis.upper));
  const auto ends = quad_values(p / continuous, {axis.lower + step, axis.upper - step});
  constexpr double most_mismatch = 1e-24;  // Relative. It leaves room for the change over that step.
  return abs(ends[0] - ends[1]) <= most_mismatch * abs(ends[0]);
}

/// Moves exp(log_factor) from the coefficients into the unknown. Unset if u′ has a condition where p is infinite.
std::optional<SymmetricEquation> with_factor_in_unknown(SturmLiouville form, const Formula& log_factor, Model model) {
  constexpr double step_from_zero = 1e-60;  // Into the range, from an end that has no rounding.
  // Between these ratios of its values at two distances, p has a limit other than 0.
  constexpr double vanishing_ratio = 0.999, diverging_ratio = 1.001;
  if (is_zero(log_factor)) return SymmetricEquation{std::move(form), log_factor, std::move(model)};
  const auto half_slope = derivative(log_factor, 0) / Formula::constant(2);
  form.q = form.q + form.p * half_slope * half_slope + derivative(form.p * half_slope, 0);
  auto& axis = model.axes[0];
  for (auto [condition, end] : {std::pair{&axis.left, axis.lower}, std::pair{&axis.right, axis.upper}}) {
    if (!*condition || (*condition)->b == 0 || isinf(end)) continue;
    const Quad inside = end + (end == axis.lower ? 1 : -1) * (quad_rounding * abs(end) + step_from_zero);
    const auto stiffness = quad_values(form.p, {inside, end + 2 * (inside - end)});
    // Where p vanishes, the flux of v is that of u.
    if (stiffness[0] < vanishing_ratio * stiffness[1]) continue;
    if (!(stiffness[0] < diverging_ratio * stiffness[1])) return {};
    (*condition)->a -= (*condition)->b * quad_values(half_slope, {end})[0];
  }
  return SymmetricEquation{std::move(form), log_factor, std::move(model)};
}

}  // namespace

std::optional<Model> with_boundaries(const Statement& statement, const std::vector<Condition>& conditions) {
  Model model = statement.model;
  std::vector<std::array<std::optional<Quad>, 2>> phases(model.axes.size());
  for (const auto& condition : conditions) {
    const auto& site = condition.terms[0].site;
    auto& axis = model.axes[site.axis];
    auto& end = site.position == axis.lower ? axis.left : axis.right;
    const int order = std::min(total_order(condition.terms[0].term.orders), 1);
    if (const auto phase = condition.as_phase(axis, order); phase && !phases[site.axis][order]) {
      phases[site.axis][order] = phase;
      continue;
    }
    const bool on_end = site.position == axis.lower || site.position == axis.upper;
    if (end || !on_end) return {};
    end = condition.as_robin();
    if (!end) return {};
  }
  for (std::size_t k = 0; k < phases.size(); ++k) {
    auto& axis = model.axes[k];
    const auto& [value, slope] = phases[k];
    if (value != slope && (slope || model.axes.size() == 1)) return {};
    const bool periodic_twice = value && axis.phase;
    const bool periodic_with_ends = (value || axis.phase) && (axis.left || axis.right);
    if (periodic_twice || periodic_with_ends) return {};
    if (value) axis.phase = value;
  }
  return model;
}

std::optional<SymmetricEquation> as_sturm_liouville(const Statement& statement, const Model& bounded) {
  const auto& axis = bounded.axes[0];
  if (!statement.form.is_real() || statement.form.order() != 2 || statement.form.order(true) != 0) return {};
  const auto is_potential = [](const ConditionTerm& delta) { return !delta.term.has_eigenvalue(); };
  const auto flux = std::ranges::all_of(statement.deltas, is_potential) ? flux_coefficient(statement) : std::nullopt;
  if (!flux) return {};
  const auto leading = statement.a(along(0, 2));
  const auto drift = statement.a(along(0, 1)) / leading;
  const auto tests = test_points(axis, {leading, statement.a(along(0, 1)), statement.b({})});
  if (fixed_sign(leading, tests) == 0 || fixed_sign(statement.b({}) / leading, tests) != -1) return {};

  for (const auto& start : {*flux, leading}) {
    if (start.identity() != flux->identity() && (is_piecewise(leading) || is_piecewise(*flux))) break;
    const auto slope = drift - derivative(start, 0) / start;
    const auto factor =
        is_zero(slope) ? IntegratingFactor{} : exponential_of_integral(slope, drift, axis, !is_piecewise(start), tests);
    const int sign = fixed_sign(start, tests);
    if (!factor || sign == 0) continue;
    const auto p = Formula::constant(sign) * start * factor->kept;
    if (axis.phase && !closes(p, statement.model.axes[0].phase ? *flux : Formula::constant(1), axis)) return {};
    // Dividing p by the leading coefficient would leave 0/0 at a singular end.
    const auto ratios = quad_values(start / leading, tests);
    const auto alike = [&](const Quad& ratio) { return abs(ratio - ratios[0]) <= quad_rounding * abs(ratio); };
    const auto ratio =
        std::ranges::all_of(ratios, alike) && !is_piecewise(leading) ? Formula::constant(ratios[0]) : start / leading;
    const auto multiplier = Formula::constant(-sign) * ratio * factor->kept;
    return with_factor_in_unknown({p, multiplier * statement.a({}), multiplier * statement.b({})}, factor->log_factor,
                                  bounded);
  }
  return {};
}

}  // namespace ketgrid::detail::general
