#include "scatter/poles/poles.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "problem/components.hpp"
#include "problem/listed_states.hpp"
#include "refine/loop.hpp"
#include "scatter/path/layout.hpp"
#include "scatter/poles/bends.hpp"
#include "scatter/poles/pole_state.hpp"
#include "scatter/poles/search.hpp"

namespace ketgrid::detail {
namespace {

using namespace waves;

void require_escape(const WaveEquation& equation, const Contours& contours) {
  if (!equation.is_hermitian)
    throw InputError(
        "resonances belong to a Hermitian problem; for the levels of a complex potential, give near alone");
  if (!contours.first()[0] && !contours.first()[1])
    throw IllPosedError(
        "the potential rises without bound, so no wave can leave and it has no resonances; ask for states");
  for (const int side : {0, 1}) {
    if (!equation.ends[side].falls || contours.first()[side].value_or(Bend()).angle > 0) continue;
    throw IllPosedError(
        fmt::format("the potential falls without bound toward {}, and there it must be a formula that has complex "
                    "values; give that "
                    "part of it as one",
                    equation.ends[side].place));
  }
}

/// Sharpens the poles that were counted. Each resolution has another contour, so what depends on it shows as an error.
class PolePolisher final : public Discretisation {
 public:
  PolePolisher(const WaveEquation& equation, const Contours& contours, const PoleSearch& search, double tolerance,
               const Control& control)
      : equation_(equation), contours_(contours), search_(search), tolerance_(tolerance), control_(control) {}

  Approximation solve() override {
    Approximation approximation{.spacing = infinity, .spectral = true};
    for (const auto& cluster : search_.clusters) polish(cluster, approximation);
    is_lost_ = std::ranges::any_of(approximation.levels, [](const Level& level) { return isinf(level.hidden); });
    return approximation;
  }

  std::optional<std::string> refine(std::span<const Evidence> /*evidence*/) override {
    if (++stage_ < angle_shares.size()) return {};
    if (is_lost_) return "a zero that was counted is not found on another contour, and is left out";
    return "rounding is larger than the tolerance allows; it grows with the width of a resonance";
  }

 private:
  /// Of the steepest angle, at each stage. They differ, and stay steep enough for the deepest poles.
  static constexpr std::array angle_shares{0.92, 1.0, 0.9, 0.97};

  void polish(const Cluster& cluster, Approximation& approximation) const {
    constexpr int first_nodes = 13, more_nodes = 3;
    // The first two stages aim at this share of the tolerance, and at no more than the count did.
    constexpr double tolerance_share = 1e-4, loosest = 1e-13, finest = finest_double_accuracy;
    constexpr double band_share = 0.02;     // Of the way to the next pole or threshold.
    constexpr double most_doubt = 0.1;      // Relative. A function with a larger one has less than a digit.
    constexpr double newton_energies = 20;  // About as many as Newton's method asks for.
    constexpr double probe_steps = 1e4;     // The doubt is taken so many of Newton's last steps away.
    const double accuracy = stage_ < 2 ? std::clamp(tolerance_share * tolerance_, finest, loosest) : finest;
    approximation.spacing = std::min(approximation.spacing, cluster.gap);
    const double radius = std::max(band_share * cluster.room, 2 * cluster.spread);
    Band band{{cluster.energy, cluster.energy + radius, cluster.energy - Complex(0, radius)},
              cluster.energy,
              radius,
              newton_energies};
    const JostFunction jost(lay_path(equation_, contours_.for_energies(band.extremes, false, angle_shares[stage_]),
                                     band, {.accuracy = accuracy, .clears_barriers = false}, control_),
                            first_nodes + more_nodes * static_cast<int>(stage_), control_);
    approximation.unknowns = std::max(approximation.unknowns, jost.unknowns());
    const double spacing = cluster.count == 1 ? std::min(radius / 2, cluster.spacing) : cluster.spread;
    std::vector<Zero> zeros;
    for (int copy = 0; copy < cluster.count; ++copy)
      zeros.push_back(find_zero(jost, cluster.energy + (cluster.count == 1 ? 0.0 : std::polar(spacing / 2, 1.0 + copy)),
                                spacing, zeros));
    std::ranges::sort(zeros, {}, [](const Zero& zero) { return zero.energy.real(); });
    for (const auto& [energy, step] : zeros) {
      // So near, only the pole counts in the doubt of the function.
      const double distance =
          probe_steps * ((isfinite(step) ? step : spacing / probe_steps) + epsilon<double> * (abs(energy) + spacing));
      const double doubt = jost.doubt(energy + Complex(0, distance)) * distance + epsilon<double> * abs(energy);
      // Newton's method closes in on a multiple zero by halves.
      double unsettled = isfinite(step)      ? square(cluster.count) * step
                         : cluster.count > 1 ? 2 * cluster.spread
                                             : infinity;
      // Where the function is all rounding, it has zeros everywhere.
      if (doubt > distance / 2 && jost.doubt(energy + Complex(0, radius / 2), false) > most_doubt) unsettled = infinity;
      approximation.levels.push_back(
          {.value = energy.real(), .imaginary = energy.imag(), .rounding = doubt, .hidden = unsettled});
    }
  }

  const WaveEquation& equation_;
  const Contours& contours_;
  const PoleSearch& search_;
  double tolerance_;
  const Control& control_;
  std::size_t stage_ = 0;
  bool is_lost_ = false;
};

/// Keeps the clusters that hold the first `wanted` poles.
void keep_first(const WaveEquation& equation, const Contours& contours, const Model& model, const Control& control,
                PoleSearch& search) {
  constexpr double counted_share = 1e-7;  // Of E. The count does not tell smaller imaginary parts apart.
  const auto blur = [&](const Cluster& cluster) {
    return counted_share * (abs(cluster.energy) + search.scale) + cluster.spread;
  };
  const auto wanted = model.states.value_or(1);
  const auto is_blurred = [&](const Cluster& cluster) { return -cluster.energy.imag() < blur(cluster); };
  auto& clusters = search.clusters;
  const bool needs_widths = !model.near && std::ranges::count_if(clusters, is_blurred) > wanted;
  std::vector<std::pair<std::array<double, 2>, Cluster>> ranked;
  for (const auto& cluster : clusters) {
    double rank = model.near ? abs(cluster.energy - *model.near) : -2 * cluster.energy.imag();
    if (needs_widths && is_blurred(cluster))
      rank = std::max(0.0, rough_width(equation, contours, cluster.energy.real(), 2 * blur(cluster), control));
    ranked.push_back({{rank, cluster.energy.real()}, cluster});
  }
  std::ranges::sort(ranked, {}, [](const auto& entry) { return entry.first; });
  clusters.clear();
  for (std::int64_t count = 0; const auto& [rank, cluster] : ranked) {
    if (std::exchange(count, count + cluster.count) < wanted) clusters.push_back(cluster);
  }
}

std::map<std::string, double> labels_of(const Model& model) {
  if (model.geometry != Geometry::radial) return {};
  if (!model.components) return {{"l", model.l}};
  const auto& l = model.components->l;
  return !l.empty() && std::ranges::count(l, l[0]) == std::ssize(l) ? std::map<std::string, double>{{"l", l[0]}}
                                                                    : std::map<std::string, double>();
}

/// Says what was not counted, of the poles that could have taken the place of these.
void add_gaps(const PoleSearch& search, const Model& model, Resonances& resonances) {
  const auto found = std::ssize(resonances.poles);
  const bool is_short = found < model.states.value_or(1);
  const auto beyond = search.obstacle.empty() ? "" : "; broader ones cannot be counted, as " + search.obstacle;
  if (is_short) {
    resonances.warnings.push_back(
        fmt::format("{} {} found with a width below {:.3g}{}", found == 0 ? "no" : fmt::format("only {}", found),
                    found == 1 ? "resonance was" : "resonances were", 2 * search.depth, beyond));
  } else if (!search.obstacle.empty()) {
    resonances.warnings.push_back(
        fmt::format("these are the nearest resonances with a width below {:.3g}{}", 2 * search.depth, beyond));
  }
  resonances.counted = search.obstacle.empty() || !model.near;
  for (const auto& [left, right] : search.blind_strips) {
    const auto distance = [&](Complex energy) { return abs(energy - model.near.value_or(0)); };
    if (model.near && !is_short &&
        distance(std::clamp(model.near->real(), left, right)) > distance(resonances.poles.back().energy))
      continue;
    resonances.warnings.push_back(fmt::format(
        "resonances between {:.9g} and {:.9g}, beside a Coulomb threshold, were not all counted", left, right));
    resonances.counted = false;
  }
}

}  // namespace

Resonances count_resonances(const Model& model, const Control& control) {
  const WaveEquation equation(model, "resonances");
  const Contours contours(equation);
  require_escape(equation, contours);
  control.explain("method", "zeros of the Jost function on a complex contour, counted by the argument principle");
  PoleSearch search = search_poles(equation, contours, model.states.value_or(1), model.near, control);
  keep_first(equation, contours, model, control, search);
  PolePolisher polisher(equation, contours, search, model.tolerance, control);
  const auto [approximation, evidence, failure] = refine_to_tolerance(polisher, model.tolerance, control);

  std::vector<std::pair<Resonance, Expansion>> poles;
  for (std::size_t next = 0; const auto& cluster : search.clusters) {
    for (int copy = 0; copy < cluster.count; ++copy) {
      const Level& level = approximation.levels[next];
      const double error = evidence[next++].error;
      // A zero that another contour does not have was none.
      if (isinf(level.hidden)) continue;
      Resonance pole{{to_double(level.value), std::min(level.imaginary.value_or(0), 0.0)}, error, 2 * error};
      auto state =
          state_of_pole(equation, contours, pole.energy, isfinite(error) ? error : cluster.spread, copy, control);
      if (state.width_error < pole.width_error &&
          abs(state.width + 2 * pole.energy.imag()) <= pole.width_error + state.width_error) {
        pole.energy.imag(-std::max(state.width, 0.0) / 2);
        pole.width_error = state.width_error;
      }
      pole.state_error = state.error;
      pole.labels = labels_of(model);
      pole.weights = std::move(state.weights);
      poles.emplace_back(std::move(pole), std::move(state.expansion));
    }
  }
  std::ranges::stable_sort(poles, {}, [&](const auto& entry) {
    const auto& [energy, width_error] = std::tie(entry.first.energy, entry.first.width_error);
    const double width = -2 * energy.imag();
    return std::array{model.near ? abs(energy - *model.near) : width > width_error ? width : 0, energy.real()};
  });
  poles.resize(std::min<std::size_t>(poles.size(), model.states.value_or(1)));

  Resonances resonances{.unknowns = approximation.unknowns, .failure = failure};
  std::vector<Expansion> states;
  for (auto& [pole, state] : poles) {
    resonances.poles.push_back(std::move(pole));
    states.push_back(std::move(state));
  }
  add_gaps(search, model, resonances);
  resonances.wavefunctions = stored_states(std::move(states));
  return resonances;
}

}  // namespace ketgrid::detail
