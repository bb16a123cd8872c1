#include "scatter/scaled/scaled.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "formula/features.hpp"
#include "ketgrid/errors.hpp"
#include "problem/hamiltonian.hpp"
#include "scatter/scaled/coordinates.hpp"
#include "scatter/scaled/refinement.hpp"
#include "scatter/scaled/search.hpp"
#include "survey/explanation.hpp"

namespace ketgrid::detail::space::scaled {
namespace {

/// For the search, and again for refinement. One core does some 3e10 operations a second on dense blocks.
constexpr double most_operations = 1.5e12;
/// A step that would leave no room for so many is not begun.
constexpr double least_search_steps = 15;
constexpr double least_refinement_steps = 2;
/// Further poles that may be narrower than the wanted ones are refined, until so many in a row have proved not to be.
constexpr std::size_t most_rivals = 2;

class PoleStates final : public Wavefunctions {
 public:
  PoleStates(std::vector<Pole> poles, std::optional<Chart> chart)
      : poles_(std::move(poles)), chart_(std::move(chart)) {}

  [[nodiscard]] std::size_t size() const override { return poles_.size(); }
  [[nodiscard]] Expansion expansion(std::size_t position) const override {
    Expansion state = poles_.at(position).state(poles_[position].mirrored);
    state.chart = chart_;
    return state;
  }

 private:
  std::vector<Pole> poles_;
  std::optional<Chart> chart_;
};

void refuse_what_cannot_be_scaled(const Model& model) {
  if (model.components) {
    throw InputError(
        "resonances of several components are found in one variable only; "
        "expand the other variables in channels, or solve one component at a time");
  }
  if (std::ssize(model.axes) > most_variables) {
    throw InputError(fmt::format(
        "resonances are found in up to {} variables, and this problem has {}; separate or freeze the others",
        most_variables, model.axes.size()));
  }
  if (std::ranges::any_of(make_form(model).terms(), [](const Term& term) { return calls_code(term.coefficient); })) {
    throw InputError(
        "resonances in several variables need the potential at complex coordinates, which code does not give; "
        "write it as a formula");
  }
  if (std::ranges::all_of(model.axes, [](const ModelAxis& axis) { return isfinite(axis.upper - axis.lower); })) {
    throw IllPosedError(
        "every axis has a finite range, so nothing can leave and there are no resonances; "
        "leave out the range of an axis, or ask for states");
  }
}

/// Takes the pole and all its neighbours out of the list.
std::vector<Pole> take_cluster(const Pole& first, std::vector<Pole>& poles) {
  std::vector<Pole> cluster;
  for (std::size_t k = 0; k <= cluster.size(); ++k) {
    const Pole member = k == 0 ? first : cluster[k - 1];
    const auto rest = std::stable_partition(poles.begin(), poles.end(),
                                            [&](const Pole& pole) { return !are_neighbours(member, pole); });
    cluster.insert(cluster.end(), rest, poles.end());
    poles.erase(rest, poles.end());
  }
  return cluster;
}

/// Refines the poles in order, until the rest cannot be among those wanted.
std::vector<Pole> refine_wanted(const Setting& setting, Findings& findings) {
  const Ranking ranking(setting.model);
  Work work(most_operations, most_operations / least_refinement_steps);
  std::vector<Pole> refined, waiting = findings.poles;
  for (std::size_t rivals = 0; !waiting.empty() && rivals < most_rivals;) {
    const double cut = ranking.cut(refined);
    const Pole next = ranking.ordered(waiting).front();
    if (ranking.bounds(next)[0] > cut) break;
    const auto cluster = take_cluster(next, waiting);
    double to_beat = infinity;
    if (isfinite(cut)) {
      // Nothing that lies higher comes before a pole whose width may be zero.
      const Pole last = ranking.ordered(refined)[ranking.wanted() - 1];
      to_beat = ranking.bounds(last)[0];
      if (to_beat <= 0 && next.energy().real() - next.reach > last.energy().real()) continue;
      ++rivals;
    }
    double gap = infinity;
    for (const auto& other : findings.poles) {
      const double distance = abs(other.energy() - next.energy());
      if (distance > 2 * (other.resonance.error + next.resonance.error)) gap = std::min(gap, distance);
    }
    try {
      auto poles = refine_poles(setting, cluster, gap, work);
      if (poles.size() < cluster.size()) findings.first_doubt = std::min(findings.first_doubt, ranking.bounds(next)[1]);
      // A false pole may slide onto a true one, or below its threshold.
      std::erase_if(poles, [&](const Pole& pole) {
        const auto is_same = [&](const Pole& other) {
          return other.sector == pole.sector &&
                 abs(other.energy() - pole.energy()) <= other.resonance.error + pole.resonance.error;
        };
        return pole.energy().real() <= pole.sector.threshold || std::ranges::any_of(refined, is_same);
      });
      if (std::ranges::any_of(poles, [&](const Pole& pole) { return ranking.bounds(pole)[1] < to_beat; })) rivals = 0;
      refined.insert(refined.end(), poles.begin(), poles.end());
    } catch (const Error& error) {
      const bool stopped =
          dynamic_cast<const Interrupted*>(&error) != nullptr || dynamic_cast<const ResourceError*>(&error) != nullptr;
      if (!stopped || refined.empty()) throw;
      findings.failure = fmt::format("further poles could not be refined: {}", error.what());
      break;
    }
  }
  return refined;
}

Resonances find_resonances(const Model& model, const Control& control) {
  refuse_what_cannot_be_scaled(model);
  const SerialBlas serial;
  auto [problem, chart] = in_best_coordinates(model, control);
  const Setting setting(std::move(problem), control);
  if (isfinite(setting.far.threshold)) explain_survey(control, setting.lower.model, setting.lower.survey, setting.far);
  control.explain("method", "exterior complex scaling on elements, with shifts along the real axis");
  Work work(most_operations, most_operations / least_search_steps);
  Findings findings = search_poles(setting, work);
  const Ranking ranking(model);
  auto poles = ranking.ordered(refine_wanted(setting, findings));
  poles.resize(std::min(poles.size(), ranking.wanted()));

  Resonances found{.failure = findings.failure};
  for (const auto& pole : poles) {
    Sector sector = pole.sector;
    if (pole.mirrored) sector.m = -sector.m.value_or(0);
    auto& resonance = found.poles.emplace_back(pole.resonance);
    resonance.labels = chart ? labels_outside(model, *chart, setting.labels(sector)) : setting.labels(sector);
    found.unknowns = std::max(found.unknowns, pole.unknowns);
    if (found.failure.empty()) found.failure = pole.failure;
  }
  if (poles.size() < ranking.wanted()) {
    found.warnings.push_back(fmt::format(
        "the search found only {} of the {} resonances asked for, at energies from {:.6g} to {:.6g}; it does not see "
        "very broad ones",
        poles.size(), ranking.wanted(), findings.energies[0], findings.energies[1]));
  }
  if (!poles.empty() && findings.first_doubt < ranking.bounds(poles.back())[0]) {
    found.warnings.emplace_back(
        "an eigenvalue that would come before the last resonance was left out, as it moved with the grid; "
        "it may be a broad pole");
  }
  if (findings.narrows) {
    found.warnings.push_back(fmt::format(
        "the poles grow narrower as the energy rises, and the search ended at {:.6g}; choose among them with near",
        findings.energies[1]));
  }
  const auto lacks_width = [](const Resonance& pole) { return pole.width_error >= -2 * pole.energy.imag(); };
  if (isfinite(setting.far.threshold) && std::ranges::any_of(found.poles, lacks_width))
    found.warnings.emplace_back("a pole whose width has no digits may be a bound state that lies in the continuum");
  found.wavefunctions = std::make_shared<PoleStates>(std::move(poles), std::move(chart));
  return found;
}

}  // namespace
}  // namespace ketgrid::detail::space::scaled

namespace ketgrid::detail {

Resonances search_resonances_on_grid(const Model& model, const Control& control) {
  return space::scaled::find_resonances(model, control);
}

}  // namespace ketgrid::detail
