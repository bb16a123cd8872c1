#include "levels/line/far_limit.hpp"

#include <array>
#include <vector>

#include "formula/curve.hpp"
#include "formula/enclosure.hpp"

namespace ketgrid::detail {
namespace {

/// Leading terms dominate from here on, whatever the unit of length, and their squares do not overflow.
constexpr double asymptotic_distance = 1e40;
/// A mesh can follow an oscillating tail for this many periods in a fraction of a second.
constexpr double most_periods = 500;
/// Within that reach a level must decay by e to this power.
constexpr double needed_decay = 20;
/// Oscillations of κ² below this over the distance squared move no level.
constexpr double negligible_ripple = 1e-9;

/// With variable 1 in place of each sine and cosine, whose arguments are gathered.
Formula without_waves(const Formula& f, std::vector<Formula>& phases) {
  if (!oscillates(f) || f.op() == Op::external) return f;
  if (f.op() == Op::sin || f.op() == Op::cos) {
    phases.push_back(f.operands()[0]);
    return Formula::variable(1);
  }
  std::vector<Formula> operands;
  for (const auto& operand : f.operands()) operands.push_back(without_waves(operand, phases));
  return Formula::apply(f.op(), std::move(operands));
}

}  // namespace

double distance_of_phase(const Formula& formula, double origin, int direction, double gain) {
  std::vector<Formula> phases;
  without_waves(formula, phases);
  // The distances double from 2^−octaves to 2^octaves, which is about the asymptotic distance.
  constexpr int octaves = 130;
  std::vector<double> x{origin + direction / asymptotic_distance};
  for (int power = -octaves; power < octaves; ++power) x.push_back(origin + direction * std::ldexp(1.0, power));
  double reach = infinity;
  for (const auto& phase : phases) {
    const auto values = Curve<double>(phase)(x);
    for (std::size_t k = 2; k < x.size(); ++k) {
      const bool phase_grows = abs(values[k]) > abs(values[k - 1]);
      if (phase_grows && abs(values[k] - values[k - 1]) > gain / 2) reach = std::min(reach, abs(x[k] - origin));
    }
  }
  return reach;
}

std::optional<FarLimit> enclose_far_limit(const SturmLiouville& form, double origin, int direction) {
  const auto beyond = [&](const Formula& f, double distance) {
    return Encloser(f).along(std::array{Asymptote{origin, -1, Interval::point(direction * distance)}});
  };
  const Asymptote stiffness = beyond(form.p, asymptotic_distance), weight = beyond(form.w, asymptotic_distance);
  if (!(stiffness.settles() && stiffness.limit > 0 && weight.settles() && weight.limit > 0)) return {};
  const Formula potential = form.q / form.w;
  const Asymptote far = beyond(potential, asymptotic_distance);
  if (far.grows() && !far.factor.contains(0)) return FarLimit{far.factor.lower > 0 ? infinity : -infinity};
  if (!isfinite(far.range.lower)) return {};
  if (!far.settles()) return FarLimit{far.range.lower, false};

  std::vector<Formula> phases;
  const Encloser envelope(without_waves(potential, phases));
  const double reach = distance_of_phase(potential, origin, direction, 2 * pi<double>() * most_periods);
  const double kinetic = stiffness.limit / (weight.limit * square(reach));
  const double ripple = envelope.over(std::array{Interval::point(origin + direction * reach), Interval{-1, 1}}).width();
  if (isinf(reach) || ripple <= negligible_ripple * kinetic) return FarLimit{far.limit};
  return FarLimit{std::min(beyond(potential, reach).range.lower, far.limit) - square(needed_decay) * kinetic, false};
}

}  // namespace ketgrid::detail
