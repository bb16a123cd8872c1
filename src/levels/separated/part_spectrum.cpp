#include "levels/separated/part_spectrum.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <queue>
#include <tuple>
#include <utility>

#include "formula/features.hpp"
#include "levels/line/level_window.hpp"
#include "levels/line/line.hpp"
#include "problem/limits.hpp"
#include "refine/loop.hpp"
#include "survey/far_field.hpp"
#include "survey/field.hpp"

namespace ketgrid::detail::space {
namespace {

/// Of the values of m or l, each of which costs a radial solve.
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
PartSpectrum solve_line(const PartRequest& request, Model line, std::optional<std::int64_t> count) {
  line.states = count;
  line.tolerance = request.tolerance;
  if (!request.model.observables.empty()) line.observables.emplace_back("", Formula::variable(0));
  const Control quiet = request.control.quiet();
  const auto [solved, evidence, failure] = refine_to_tolerance(*discretise_line(line, quiet), line.tolerance, quiet);
  PartSpectrum spectrum{
      .unknowns = solved.unknowns, .quad = solved.quad, .checked = solved.checked, .failure = failure};
  const double power = line.geometry == Geometry::radial ? (1 - line.dimension) / 2.0 : 0;
  for (std::size_t k = 0; k < solved.levels.size(); ++k) {
    const Level& level = solved.levels[k];
    PartLevel part{
        .value = solved.quad ? level.value : Quad(to_double(level.value)),
        .error = evidence[k].error,
        .state = [states = solved.wavefunctions, k, power] { return condensed(states->expansion(k), power); }};
    if (const auto parity = level.labels.find("parity"); parity != level.labels.end()) {
      part.labels["parity_" + line.axes[0].name] = parity->second;
    }
    spectrum.levels.push_back(std::move(part));
  }
  if (!count || std::ssize(solved.levels) < *count)
    spectrum.threshold = limit_at_infinity(line.potential, line.axes[0]);
  return spectrum;
}

/// An empty spectrum if the centrifugal barrier leaves no bound state, unless it is the `lowest` wave.
PartSpectrum radial_spectrum(const PartRequest& request, const Formula& potential, int dimension, int l,
                             std::optional<std::int64_t> count, bool lowest) {
  Model line{.geometry = Geometry::radial,
             .axes = {request.model.axes[0]},
             .potential = potential,
             .l = l,
             .dimension = dimension};
  try {
    return solve_line(request, line, count);
  } catch (const IllPosedError&) {
    if (lowest) throw;
    return {.threshold = limit_at_infinity(potential, line.axes[0]), .checked = !calls_code(potential)};
  }
}

/// Merges the spectra of one wave after another.
class Merger {
 public:
  explicit Merger(const PartRequest& request) : request_(request) {}

  /// Adds each level of `radial` that is wanted, shifted and times an angular function. Returns how many.
  std::int64_t add(const PartSpectrum& radial, const Quad& shift, const std::map<std::string, double>& labels,
                   const Factor& angular) {
    std::int64_t added = 0;
    const auto factor = single_function(angular);
    for (const auto& level : radial.levels) {
      if (!(level.value + shift < cut_)) break;
      const auto state = [radial_state = level.state, factor] {
        return radial_state ? product_of(radial_state(), factor) : factor;
      };
      merged.levels.push_back({level.value + shift, level.error, labels, state});
      ++added;
    }
    return added;
  }

  void settle() {
    std::ranges::stable_sort(merged.levels, {}, &PartLevel::value);
    if (!request_.count || std::ssize(merged.levels) < *request_.count) return;
    merged.levels.resize(*request_.count);
    cut_ = merged.levels.back().value;
  }

  PartSpectrum merged;

 private:
  const PartRequest& request_;
  Quad cut_ = infinity;
};

void require_few_waves(int count) {
  if (count > most_waves)
    throw ResourceError(fmt::format("the levels spread over more than {} values of m or l", most_waves));
}

}  // namespace

void PartSpectrum::account_for(const PartSpectrum& part) {
  unknowns += part.unknowns;
  quad |= part.quad;
  checked &= part.checked;
  if (failure.empty()) failure = part.failure;
}

PartSpectrum line_spectrum(const PartRequest& request, const ModelAxis& axis, const Formula& potential) {
  try {
    return solve_line(request, {.axes = {axis}, .potential = potential}, request.count);
  } catch (const NoBoundLevel& refusal) {
    // The threshold of one axis is not that of the problem.
    throw NoBoundLevel(fmt::format("there is no bound state: the motion along {} is in a continuum", axis.name),
                       refusal.checked(), fmt::format("; for the levels in a box, give {} a range", axis.name));
  }
}

PartSpectrum central_spectrum(const PartRequest& request, const Formula& potential) {
  const Model& model = request.model;
  Merger merger(request);
  auto count = request.count;
  // Each level rises with l, so a wave has no more levels below the cut than the wave before.
  for (int l = abs(model.m.value_or(0)), waves = 0; !count || *count > 0; ++l, require_few_waves(++waves)) {
    const int copies = model.m ? 1 : 2 * l + 1;
    if (count) count = std::min(*count, (*request.count + copies - 1) / copies);
    PartSpectrum radial;
    if (model.geometry == Geometry::sphere) {
      const Quad value = potential.value().value_or(0) + model.axes[0].kinetic * l * (l + 1);
      radial = {.levels = {{value}}, .quad = request.tolerance < least_double_tolerance};
    } else {
      radial = radial_spectrum(request, potential, 3, l, count, waves == 0);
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

PartSpectrum plane_spectrum(const PartRequest& request, const Formula& potential) {
  const Model& model = request.model;
  const ModelAxis& phi = model.axes[1];
  const Quad c = model.axes[0].kinetic;
  Merger merger(request);
  const auto wavenumber = [&](int m) { return (2 * pi<Quad>() * m + *phi.phase) / (phi.upper - phi.lower); };
  constexpr double rounding = 1e-30;  // Of 2π over the range, in quad precision.
  const bool whole = *phi.phase == 0 && abs(wavenumber(1) - 1) < rounding;
  const int centre = model.m.value_or(static_cast<int>(std::lround(to_double(-*phi.phase / (2 * pi<Quad>())))));
  Model with_field = model;
  with_field.potential = potential;
  const Formula confined = with_diamagnetism(with_field);
  const Formula r = Formula::variable(0);

  std::map<Quad, PartSpectrum> solved;
  const auto add_wave = [&](int m, std::optional<std::int64_t> count) {
    const Quad k = whole ? Quad(m) : wavenumber(m);
    auto [radial, fresh] = solved.try_emplace(abs(k));
    if (fresh) {
      const Formula barrier = whole ? Formula() : Formula::constant(c * k * k) / (r * r);
      radial->second = radial_spectrum(request, confined + barrier, 2, whole ? abs(m) : 0, count, m == centre);
      merger.merged.account_for(radial->second);
      merger.merged.threshold = std::min(merger.merged.threshold, radial->second.threshold);
    }
    const auto added = merger.add(radial->second, c * model.magnetic_field * k, {{"m", m}},
                                  {Waves{to_double(phi.lower), to_double(phi.upper), {to_double(k)}}});
    merger.settle();
    return added;
  };
  // Away from the centre each level rises with |m|: there is no field, or only this m.
  auto count = request.count;
  for (int step = 0; step == 0 || !model.m; require_few_waves(++step)) {
    const auto below = add_wave(centre - step, count);
    const auto added = std::max(below, step > 0 ? add_wave(centre + step, count) : 0);
    if (added == 0) break;
    if (count) count = added;
  }
  return std::move(merger.merged);
}

PartSpectrum sum_of_spectra(const PartRequest& request, const PartSpectrum& first, const PartSpectrum& second) {
  PartSpectrum sum;
  sum.account_for(first);
  sum.account_for(second);
  if (first.levels.empty() || second.levels.empty()) return sum;
  sum.threshold =
      to_double(std::min(first.threshold + second.levels[0].value, second.threshold + first.levels[0].value));
  using Candidate = std::tuple<Quad, std::size_t, std::size_t>;
  std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> candidates;
  const auto offer = [&](std::size_t i, std::size_t j) {
    if (i < first.levels.size() && j < second.levels.size())
      candidates.emplace(first.levels[i].value + second.levels[j].value, i, j);
  };
  offer(0, 0);
  while (!candidates.empty() && (!request.count || std::ssize(sum.levels) < *request.count)) {
    const auto [value, i, j] = candidates.top();
    candidates.pop();
    const PartLevel &a = first.levels[i], &b = second.levels[j];
    if (value + a.error + b.error >= sum.threshold) break;
    PartLevel level{value, a.error + b.error, a.labels,
                    [one = a.state, other = b.state] { return product_of(one(), other()); }};
    level.labels.insert(b.labels.begin(), b.labels.end());
    sum.levels.push_back(std::move(level));
    offer(i, j + 1);
    if (j == 0) offer(i + 1, 0);
  }
  return sum;
}

}  // namespace ketgrid::detail::space
