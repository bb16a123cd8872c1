#include "levels/grid/product_grid.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/blas.hpp"
#include "levels/grid/layout.hpp"
#include "levels/grid/level_errors.hpp"
#include "levels/grid/work_limit.hpp"
#include "refine/loop.hpp"
#include "survey/check/check.hpp"
#include "survey/setting.hpp"

namespace ketgrid::detail::space {
namespace {

constexpr double well_fineness = 0.75;
/// Resolutions without progress after which refinement has stalled.
constexpr int patience = 4;

/// A step aims at `share` times the worst error, or at the tolerance. It is taken if `room` steps like it are
/// affordable.
struct RefinementStep {
  double share;
  double room;
};
constexpr std::array<RefinementStep, 5> refinement_steps{{{0, 10}, {1e-4, 5}, {3e-3, 3}, {0.05, 1}, {0.5, 1}}};

class ProductGrid final : public Discretisation {
 public:
  ProductGrid(const Model& model, const SurveyControl& control, const Survey& survey, const Symmetries& symmetries,
              const FarField& far)
      : setting_(make_setting(model, control, survey, symmetries, far)),
        check_(setting_),
        errors_(setting_),
        layout_(setting_, symmetries, isfinite(errors_.count()) ? errors_.count() : 6),
        spectrum_(setting_, layout_.mirrored(), errors_.count(), errors_.ceiling()),
        accuracy_(first_accuracy * setting_.kinetic_scale),
        points_pending_(
            std::ranges::any_of(model.axes, [](const ModelAxis& axis) { return axis.points.has_value(); })) {
    layout_.cover(setting_.offset + 0.3 * setting_.kinetic_scale, 1);
    if (control.explains()) control.explain("symmetry", layout_.describe_symmetries());
  }

  Approximation solve() override {
    const SerialBlas serial;
    if (std::exchange(points_pending_, false)) return solve_at_fixed_points();
    auto approximation = solve_on_present_grids();
    ++resolutions_;
    const double indicated = errors_.indicated();
    gain_ = std::exchange(indicated_, indicated) / (indicated + 1e-3 * epsilon<double> * setting_.kinetic_scale);
    const bool negligible = indicated < 1e-3 * errors_.least_allowed();
    fast_ = gain_ > 8 || negligible;
    smooth_ = !setting_.survey.rough() && (resolutions_ < 6 || (smooth_ && gain_ > 3) || negligible);
    approximation.spectral = fast_ && resolutions_ > 1 && !setting_.survey.rough();
    if (resolutions_ > 1)
      check_.run(layout_.grids(), layout_.mirrored(), setting_.offset + spectrum_.cut(), total_work_);
    approximation.checked = check_.passed();
    approximation.doubt = doubt();
    if (!approximation.doubt.empty()) approximation.missing_above = lowest_missing_level();
    search_is_over_ = approximation.doubt.empty() && errors_.short_of_levels();
    if (search_is_over_ && setting_.far.certain) approximation.warnings.push_back(shortage());
    if (search_is_over_ && !setting_.far.certain) {
      approximation.doubt = fmt::format(
          "levels above {:.10g} may be missing: the continuum begins no lower, but where is not known, as open "
          "valleys bend or cross",
          setting_.far.threshold + 0.0);
    }
    if (approximation.doubt.empty() && !errors_.are_states_within(state_goal())) {
      approximation.doubt = "the states are not as accurate as the observables need";
    }
    return approximation;
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override {
    const double shortfall = errors_.set_allowed(evidence);
    if (search_is_over_ && !setting_.far.certain && shortfall <= 1) return "the threshold is not known";
    if (isinf(errors_.ceiling()) && errors_.may_hold_continuum() && shortfall <= 1 && ++rounds_in_doubt_ > 4) {
      return "the threshold is not known";
    }
    if (is_only_rounding_left(evidence) && ++rounds_at_rounding_ > 1) {
      return "rounding errors exceed it; potentials that do not separate are solved in double precision only";
    }
    auto cells = errors_.evidence(layout_.grids(), state_goal());
    double worst = 0;
    for (const auto& axis : cells) {
      for (const double ratio : axis.cells) worst = std::max(worst, ratio);
    }
    const auto target = choose_next_grids(cells, worst);
    if (!target) return why_work_ran_out(setting_, spectrum_.unknowns(), !fast_);
    // Where the grid's error falls slowly, the eigensolver need only stay well below it.
    const double finest = std::min(0.03 * errors_.least_allowed(), 1e-2 * state_goal());
    const double enough = fast_ || resolutions_ == 1 ? 0 : 1e-3 * std::min(worst, shortfall) * errors_.least_allowed();
    const double interim = *target > 1 ? 1e-3 * *target * errors_.least_allowed() : 0;
    accuracy_ = std::min(std::max({finest, enough, interim}), 1e-6 * setting_.kinetic_scale);
    return {};
  }

 private:
  Approximation solve_on_present_grids() {
    if (setting_.control.explains()) setting_.control.explain("box", layout_.describe_grids());
    const double work_before = spectrum_.work();
    spectrum_.solve(layout_.grids(), accuracy_, start_);
    last_work_ = std::max(spectrum_.work() - work_before, 0.0);
    total_work_ += last_work_;
    errors_.update(spectrum_);
    auto approximation = errors_.approximation();
    approximation.unknowns = spectrum_.unknowns();
    return approximation;
  }

  /// The box, and the axes without `points`, are first refined as usual.
  Approximation solve_at_fixed_points() {
    Layout(layout_).fix_points();  // Refuses at once what cannot fit.
    refine_to_tolerance(*this, std::max(setting_.model.tolerance, 1e-9), setting_.control.quiet());
    layout_.fix_points();
    accuracy_ = 0.03 * errors_.least_allowed();
    start_ = Start::afresh;
    auto approximation = solve_on_present_grids();
    approximation.checked = check_.passed();
    return approximation;
  }

  /// What else the grids need, whatever the errors say. It is tried on a copy.
  [[nodiscard]] std::string doubt() const {
    Layout trial = layout_;
    if (trial.cover(setting_.offset + spectrum_.cut(), well_fineness))
      return "a well that may hold a level is not resolved";
    if (errors_.short_of_levels() && (!isfinite(errors_.ceiling()) || trial.widen(false))) {
      return "levels may be missing, as the search for further ones is not finished";
    }
    if (errors_.may_hold_continuum()) return "a level may belong to the continuum, as its state spreads with every box";
    return errors_.is_rest_clear() ? "" : "a level may be missing, as the next ones are not resolved";
  }

  /// The floor of the lowest well that is not resolved, or the least that a level which is not returned may be.
  [[nodiscard]] double lowest_missing_level() const {
    const double top = setting_.offset + spectrum_.cut();
    std::vector<double> floors;
    for (const auto& critical : setting_.survey.critical_points) {
      if (critical.is_minimum && critical.floor < top) floors.push_back(critical.floor);
    }
    std::ranges::sort(floors);
    const auto unresolved = std::ranges::partition_point(
        floors, [&](double floor) { return !Layout(layout_).cover(std::nextafter(floor, top), well_fineness); });
    return std::min(unresolved == floors.end() ? infinity : *unresolved, setting_.offset + errors_.lowest_of_rest());
  }

  [[nodiscard]] bool is_only_rounding_left(std::span<const Evidence> evidence) const {
    bool unmet = false;
    for (std::size_t k = 0; k < evidence.size(); ++k) {
      if (evidence[k].error <= evidence[k].allowed) continue;
      if (!(evidence[k].error <= 6 * errors_.rounding(k))) return false;
      unmet = true;
    }
    return unmet;
  }

  /// The error in energy of a state that is accurate to about the tolerance; infinite without observables.
  [[nodiscard]] double state_goal() const {
    if (setting_.model.observables.empty()) return infinity;
    const double tolerance = setting_.model.tolerance;
    return std::max((smooth_ ? std::min(1e-3, 100 * tolerance) : 1e-2) * tolerance, 1e-22) * setting_.kinetic_scale;
  }

  /// Refines every cell whose error matters; that of the others stays counted in each level's hidden error. A costly
  /// step aims only at a share of the worst error, so that the axes stay in balance whatever the tolerance. Returns the
  /// ratio of error to tolerance that it aims at, or nothing if even the least step is too much work.
  std::optional<double> choose_next_grids(std::vector<AxisEvidence>& evidence, double worst) {
    double cells = 0;
    for (const auto& axis : evidence) cells += static_cast<double>(axis.cells.size());
    const Grids before = layout_.grids();
    const double unknowns_before = layout_.unknowns();
    const bool wells_resolved = !Layout(layout_).cover(setting_.offset + spectrum_.cut(), well_fineness);
    // If the last box showed no new level, the search will most likely go to its end.
    const bool fruitless = errors_.bound() <= most_bound_;
    const bool search_far = widenings_ > 0 && (fruitless || (widenings_ > 1 && !setting_.model.states));
    const double limit = work_limit(setting_, trend(worst));
    // A grid that puts false levels in a valley would put more in a larger box.
    const bool search_on = errors_.short_of_levels() && (widenings_ == 0 || !errors_.has_doubtful_level());
    for (const auto [share, room] : refinement_steps) {
      // Where progress is slow, nodes are spent on the worst cells alone.
      const double lagging = std::max(0.2 * share, fast_ || resolutions_ < 3 ? 0 : 2e-3) * worst;
      const double target = std::max(0.5 / cells, share * worst);
      for (auto& axis : evidence) {
        axis.target = target;
        axis.negligible = std::max(std::min(0.2 * target, 0.05 * worst), lagging);
      }
      layout_.restore(before);
      layout_.refine(evidence);
      const bool widened = search_on && layout_.widen(search_far);
      const bool covered = layout_.cover(setting_.offset + spectrum_.cut(), well_fineness);
      const Start least = !wells_resolved ? Start::afresh
                          : widened       ? Start::widened
                          : covered       ? Start::searched
                                          : Start::warm;
      start_ = std::max(least, next_start());
      const double next_work = last_work_ * pow(layout_.unknowns() / unknowns_before, 1.3);
      if (total_work_ + room * next_work > limit) continue;
      widenings_ += widened ? 1 : 0;
      return target;
    }
    layout_.restore(before);
    return {};
  }

  /// `worst` is the largest ratio of a cell's error to the tolerance. New levels set that back.
  Trend trend(double worst) {
    if (worst < least_worst_ / 1.5 || worst < 1 || errors_.bound() > most_bound_) {
      least_worst_ = worst;
      last_progress_ = resolutions_;
    }
    most_bound_ = std::max(most_bound_, errors_.bound());
    if (fast_ && worst < square(gain_)) return Trend::in_sight;
    return resolutions_ >= last_progress_ + patience ? Trend::stalled : Trend::falling;
  }

  [[nodiscard]] Start next_start() const {
    if (resolutions_ > 1) return indicated_ < 1e-6 * setting_.kinetic_scale ? Start::warm : Start::searched;
    return spectrum_.has_unseeded_well() ? Start::afresh : Start::searched;
  }

  /// The warning that fewer levels exist than were asked for. Throws IllPosedError if none of those does.
  [[nodiscard]] std::string shortage() const {
    double least_binding = 0;
    for (int a = 0; a < setting_.region.axes(); ++a) {
      if (!setting_.far.open[a][0] && !setting_.far.open[a][1]) continue;
      least_binding = std::max(least_binding, 10 * setting_.region.kinetic(a) / square(layout_.search_distance(a)));
    }
    const auto detail =
        fmt::format("below the continuum, which begins at {:.10g}; a state bound by less than {:.0e} would not be seen",
                    setting_.far.threshold + 0.0, least_binding + setting_.far.uncertainty);
    const auto bound = static_cast<std::int64_t>(errors_.bound());
    if (bound == 0) throw IllPosedError("there is no bound state " + detail);
    const auto found = fmt::format("{} bound state{} {}", bound, bound == 1 ? " lies" : "s lie", detail);
    if (bound <= setting_.model.first)
      throw IllPosedError(fmt::format("`first` is {}, but only {}", setting_.model.first, found));
    return setting_.model.states ? "only " + found : found;
  }

  Setting setting_;
  Check check_;
  LevelErrors errors_;
  Layout layout_;
  Spectrum spectrum_;
  double accuracy_;  ///< Of the eigensolver.
  bool points_pending_;
  bool search_is_over_ = false;  ///< Too few levels lie below the threshold, and no grid would show more.
  Start start_ = Start::afresh;

  int resolutions_ = 0;
  int widenings_ = 0;
  std::size_t most_bound_ = 0;
  double least_worst_ = infinity;
  int last_progress_ = 0;  ///< The resolution at which that was reached.
  int rounds_at_rounding_ = 0;
  int rounds_in_doubt_ = 0;
  double indicated_ = 0;  ///< The largest indicated error.
  double gain_ = 0;       ///< The factor by which it last fell.
  bool fast_ = false;     ///< That was a large factor.
  bool smooth_ = true;    ///< Nothing so far points to algebraic convergence.
  double last_work_ = 0;
  double total_work_ = 0;
};

}  // namespace

std::unique_ptr<Discretisation> discretise_on_grid(const Model& model, const SurveyControl& control,
                                                   const Survey& survey, const Symmetries& symmetries,
                                                   const FarField& far) {
  return std::make_unique<ProductGrid>(model, control, survey, symmetries, far);
}

}  // namespace ketgrid::detail::space
