#include "solve/space/separated/ladder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <queue>
#include <tuple>
#include <utility>

#include "formula/features.hpp"
#include "solve/levels.hpp"
#include "solve/line/level_window.hpp"
#include "solve/space/survey/far_field.hpp"
#include "solve/space/survey/field.hpp"

namespace ketgrid::detail::space {
namespace {

constexpr int most_waves = 3000;

Expansion product_of(Expansion first, const Expansion& second) {
  std::vector<Complex> coefficients;
  coefficients.reserve(first.coefficients.size() * second.coefficients.size());
  for (const auto& b : second.coefficients) {
    for (const auto& a : first.coefficients) coefficients.push_back(a * b);
  }
  first.coefficients = std::move(coefficients);
  first.factors.insert(first.factors.end(), second.factors.begin(), second.factors.end());
  return first;
}

Expansion single_function(Factor factor) { return {{std::make_shared<const Factor>(std::move(factor))}, {1.0}}; }

/// Makes a state in one variable the only function of its factor if it is real, so that products stay small.
Expansion condensed(Expansion state, double extra_power) {
  Factor factor = *state.factors.front();
  auto* elements = std::get_if<Elements>(&factor.family);
  if (elements == nullptr) return state;
  elements->power += extra_power;
  if (factor.contracted == 0 && std::ranges::all_of(state.coefficients, [](Complex c) { return c.imag() == 0; })) {
    factor.contracted = 1;
    for (const auto& coefficient : state.coefficients) factor.contraction.push_back(coefficient.real());
    return single_function(std::move(factor));
  }
  state.factors.front() = std::make_shared<const Factor>(std::move(factor));
  return state;
}

/// `line` has its geometry, axis and potential set.
Ladder solve_line(const Climb& climb, Model line, std::optional<std::int64_t> count) {
  line.states = count;
  line.tolerance = climb.tolerance;
  if (!climb.model.observables.empty()) line.observables.emplace_back("", Formula::variable(0));
  const auto result = solve_levels(line, climb.control.quiet());
  Ladder ladder{.unknowns = result.unknowns, .checked = result.completeness == Completeness::checked};
  if (!result.converged) ladder.failure = result.warnings.back().substr(result.warnings.back().find(": ") + 2);
  const double power = line.geometry == Geometry::radial ? (1 - line.dimension) / 2.0 : 0;
  for (std::size_t k = 0; k < result.states.size(); ++k) {
    const State& state = result.states[k];
    Rung rung{.value = state.energy_text.empty() ? Quad(state.energy) : Quad(state.energy_text),
              .error = state.error,
              .state = [states = result.wavefunctions, k, power] { return condensed(states->expansion(k), power); }};
    if (const auto parity = state.labels.find("parity"); parity != state.labels.end()) {
      rung.labels["parity_" + line.axes[0].name] = parity->second;
    }
    ladder.quad |= !state.energy_text.empty();
    ladder.rungs.push_back(std::move(rung));
  }
  if (!count || std::ssize(result.states) < *count) ladder.threshold = limit_at_infinity(line.potential, line.axes[0]);
  return ladder;
}

/// An empty ladder if the centrifugal barrier leaves no bound state, unless it is the `lowest` wave.
Ladder radial_ladder(const Climb& climb, const Formula& potential, int dimension, int l,
                     std::optional<std::int64_t> count, bool lowest) {
  Model line{.geometry = Geometry::radial,
             .axes = {climb.model.axes[0]},
             .potential = potential,
             .l = l,
             .dimension = dimension};
  try {
    return solve_line(climb, line, count);
  } catch (const IllPosedError&) {
    if (lowest) throw;
    return {.threshold = limit_at_infinity(potential, line.axes[0]), .checked = !calls_code(potential)};
  }
}

/// Merges the ladders of one wave after another.
class Merger {
 public:
  explicit Merger(const Climb& climb) : climb_(climb) {}

  /// Adds each rung of `radial` that is wanted, shifted and times an angular function. Returns how many.
  std::int64_t add(const Ladder& radial, const Quad& shift, const std::map<std::string, double>& labels,
                   const Factor& angular) {
    std::int64_t added = 0;
    const auto factor = single_function(angular);
    for (const auto& rung : radial.rungs) {
      if (!(rung.value + shift < cut_)) break;
      const auto state = [radial_state = rung.state, factor] {
        return radial_state ? product_of(radial_state(), factor) : factor;
      };
      merged.rungs.push_back({rung.value + shift, rung.error, labels, state});
      ++added;
    }
    return added;
  }

  void settle() {
    std::ranges::stable_sort(merged.rungs, {}, &Rung::value);
    if (!climb_.count || std::ssize(merged.rungs) < *climb_.count) return;
    merged.rungs.resize(*climb_.count);
    cut_ = merged.rungs.back().value;
  }

  Ladder merged;

 private:
  const Climb& climb_;
  Quad cut_ = infinity;
};

void require_few_waves(int count) {
  if (count > most_waves)
    throw ResourceError(fmt::format("the levels spread over more than {} values of m or l", most_waves));
}

}  // namespace

void Ladder::account_for(const Ladder& part) {
  unknowns += part.unknowns;
  quad |= part.quad;
  checked &= part.checked;
  if (failure.empty()) failure = part.failure;
}

Ladder line_ladder(const Climb& climb, const ModelAxis& axis, const Formula& potential) {
  try {
    return solve_line(climb, {.axes = {axis}, .potential = potential}, climb.count);
  } catch (const NoBoundLevel& refusal) {
    // The threshold of one axis is not that of the problem.
    throw NoBoundLevel(fmt::format("there is no bound state: the motion along {} is in a continuum", axis.name),
                       refusal.checked(), fmt::format("; for the levels in a box, give {} a range", axis.name));
  }
}

Ladder central_ladder(const Climb& climb, const Formula& potential) {
  const Model& model = climb.model;
  Merger merger(climb);
  auto count = climb.count;
  // Each level rises with l, so a wave has no more levels below the cut than the wave before.
  for (int l = abs(model.m.value_or(0)), waves = 0; !count || *count > 0; ++l, require_few_waves(++waves)) {
    const int copies = model.m ? 1 : 2 * l + 1;
    if (count) count = std::min(*count, (*climb.count + copies - 1) / copies);
    Ladder radial;
    if (model.geometry == Geometry::sphere) {
      const Quad value = potential.value().value_or(0) + model.axes[0].kinetic * l * (l + 1);
      radial = {.rungs = {{value}}, .quad = climb.tolerance < 1e-15};
    } else {
      radial = radial_ladder(climb, potential, 3, l, count, waves == 0);
    }
    merger.merged.account_for(radial);
    merger.merged.threshold = std::min(merger.merged.threshold, radial.threshold);
    std::int64_t added = 0;
    for (int m = model.m.value_or(-l); m <= model.m.value_or(l); ++m) {
      added = merger.add(radial, 0, {{"l", l}, {"m", m}}, {Harmonics{{{l, m}}}});
    }
    merger.settle();
    if (added == 0) break;
    if (count) count = added;
  }
  return std::move(merger.merged);
}

Ladder plane_ladder(const Climb& climb, const Formula& potential) {
  const Model& model = climb.model;
  const ModelAxis& phi = model.axes[1];
  const Quad c = model.axes[0].kinetic;
  Merger merger(climb);
  const auto wavenumber = [&](int m) { return (2 * pi<Quad>() * m + *phi.phase) / (phi.upper - phi.lower); };
  const bool whole = *phi.phase == 0 && abs(wavenumber(1) - 1) < 1e-30;
  const int centre = model.m.value_or(static_cast<int>(std::lround(to_double(-*phi.phase / (2 * pi<Quad>())))));
  Model with_field = model;
  with_field.potential = potential;
  const Formula confined = with_diamagnetism(with_field);
  const Formula r = Formula::variable(0);

  std::map<Quad, Ladder> solved;
  const auto add_wave = [&](int m, std::optional<std::int64_t> count) {
    const Quad k = whole ? Quad(m) : wavenumber(m);
    auto [radial, fresh] = solved.try_emplace(abs(k));
    if (fresh) {
      const Formula barrier = whole ? Formula() : Formula::constant(c * k * k) / (r * r);
      radial->second = radial_ladder(climb, confined + barrier, 2, whole ? abs(m) : 0, count, m == centre);
      merger.merged.account_for(radial->second);
      merger.merged.threshold = std::min(merger.merged.threshold, radial->second.threshold);
    }
    const auto added = merger.add(radial->second, c * model.magnetic_field * k, {{"m", m}},
                                  {Waves{to_double(phi.lower), to_double(phi.upper), {to_double(k)}}});
    merger.settle();
    return added;
  };
  // Away from the centre each level rises with |m|: there is no field, or only this m.
  auto count = climb.count;
  for (int step = 0; step == 0 || !model.m; require_few_waves(++step)) {
    const auto below = add_wave(centre - step, count);
    const auto added = std::max(below, step > 0 ? add_wave(centre + step, count) : 0);
    if (added == 0) break;
    if (count) count = added;
  }
  return std::move(merger.merged);
}

Ladder sum_of_ladders(const Climb& climb, const Ladder& first, const Ladder& second) {
  Ladder sum;
  sum.account_for(first);
  sum.account_for(second);
  if (first.rungs.empty() || second.rungs.empty()) return sum;
  sum.threshold = to_double(std::min(first.threshold + second.rungs[0].value, second.threshold + first.rungs[0].value));
  using Candidate = std::tuple<Quad, std::size_t, std::size_t>;
  std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> candidates;
  const auto offer = [&](std::size_t i, std::size_t j) {
    if (i < first.rungs.size() && j < second.rungs.size())
      candidates.emplace(first.rungs[i].value + second.rungs[j].value, i, j);
  };
  offer(0, 0);
  while (!candidates.empty() && (!climb.count || std::ssize(sum.rungs) < *climb.count)) {
    const auto [value, i, j] = candidates.top();
    candidates.pop();
    const Rung &a = first.rungs[i], &b = second.rungs[j];
    if (value + a.error + b.error >= sum.threshold) break;
    Rung rung{value, a.error + b.error, a.labels,
              [one = a.state, other = b.state] { return product_of(one(), other()); }};
    rung.labels.insert(b.labels.begin(), b.labels.end());
    sum.rungs.push_back(std::move(rung));
    offer(i, j + 1);
    if (j == 0) offer(i + 1, 0);
  }
  return sum;
}

}  // namespace ketgrid::detail::space
