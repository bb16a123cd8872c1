#include "levels/grid/product_grid.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/blas.hpp"
#include "levels/grid/layout.hpp"
#include "levels/grid/level_errors.hpp"
#include "levels/grid/weak_pole.hpp"
#include "levels/grid/work_limit.hpp"
#include "refine/loop.hpp"
#include "survey/check/check.hpp"
#include "survey/setting.hpp"

namespace ketgrid::detail::space {
namespace {

// These guard the result.

/// Every well below the highest level is covered this finely: enough to find its levels, whose errors then take over.
constexpr double well_fineness = 0.75;
/// A fall of the indicators by this factor in one step shows spectral convergence, for which two resolutions suffice.
constexpr double spectral_gain = 8;
/// After so many resolutions, a smaller fall than `smooth_gain` shows a kink that the survey has not seen.
constexpr int resolutions_on_trust = 6;
constexpr double smooth_gain = 3;
/// Indicators below this share of the error allowed, or of rounding, say nothing of the rate.
constexpr double negligible_share = 1e-3;
/// The eigensolver's share of the error allowed, and of the error of the states.
constexpr double iteration_share = 0.03;
constexpr double state_iteration_share = 1e-2;
/// A level bound by this many c/L² has died out within a box of size L.
constexpr double least_seen_binding = 10;

// These decide when to give up, and the speed.

/// In units of the kinetic energy: the first grid covers the wells up to this far above the lowest one's level.
constexpr double first_reach = 0.3;
/// In the same units: the coarsest accuracy of the eigensolver after the first resolution, and the error below which
/// no finer grid is likely to let in a new level.
constexpr double settled_error = 1e-6;
/// In the same units: the error below which the cut shows how far the levels reach.
constexpr double settled_cut = 0.1;
/// While the grid's error is far from the tolerance, the eigensolver need only stay below this share of it.
constexpr double interim_share = 1e-3;
/// The box for a grid of fixed `points` is found to this tolerance at most.
constexpr double box_tolerance = 1e-9;
/// An error within this many times its rounding will not fall much further.
constexpr double rounding_reach = 6;
/// Resolutions at the tolerance after which a level that spreads with the box is not going to settle.
constexpr int most_rounds_in_doubt = 4;
/// The work grows like this power of the unknowns, as a product along an axis costs its length for each.
constexpr double work_exponent = 1.3;
/// A smaller fall of the worst error is no progress.
constexpr double least_progress = 1.5;

/// Resolutions without progress after which refinement has stalled.
constexpr int most_idle_resolutions = 4;

/// A step aims at `share` times the worst error, or at the tolerance. It is taken if `room` steps like it are
/// affordable.
struct RefinementStep {
  double share;
  double room;
};
constexpr std::array<RefinementStep, 5> refinement_steps{{{0, 10}, {1e-4, 5}, {3e-3, 3}, {0.05, 1}, {0.5, 1}}};

/// How little of the last resolution a change of the grids leaves to be trusted.
Start least_start(bool wells_resolved, bool widened, bool covered) {
  if (!wells_resolved) return Start::afresh;
  if (widened) return Start::widened;
  return covered ? Start::searched : Start::warm;
}

class ProductGrid final : public Discretisation {
 public:
  ProductGrid(Setting setting, const Symmetries& symmetries)
      : setting_(std::move(setting)),
        check_(setting_),
        errors_(setting_),
        layout_(setting_, symmetries, isfinite(errors_.count()) ? errors_.count() : first_guess_of_count),
        spectrum_(setting_, layout_.mirrored(), errors_.count(), errors_.ceiling()),
        accuracy_(first_accuracy * setting_.kinetic_scale),
        points_pending_(
            std::ranges::any_of(setting_.model.axes, [](const ModelAxis& axis) { return axis.points.has_value(); })) {
    layout_.cover(setting_.offset + first_reach * setting_.kinetic_scale, 1);
    layout_.cover_waves(setting_.offset + first_reach * setting_.kinetic_scale, 1);
    if (setting_.control.explains()) setting_.control.explain("symmetry", layout_.describe_symmetries());
  }

  Approximation solve() override {
    const SerialBlas serial;
    if (std::exchange(points_pending_, false)) return solve_at_fixed_points();
    auto approximation = solve_on_present_grids();
    ++resolutions_;
    measure_rate();
    approximation.spectral = fast_ && resolutions_ > 1 && !setting_.survey.rough();
    if (resolutions_ > 1) check_.run(layout_.grids(), layout_.mirrored(), top(), total_work_);
    approximation.checked = check_.passed();
    approximation.doubt = doubt();
    if (!approximation.doubt.empty()) approximation.missing_above = lowest_missing_level();
    search_is_over_ = approximation.doubt.empty() && errors_.short_of_levels();
    if (search_is_over_ && setting_.far.certain) approximation.warnings.push_back(shortage());
    if (search_is_over_ && !setting_.far.certain) {
      approximation.doubt = fmt::format(
          "levels above {:.10g} may be missing: the continuum begins no lower, but where is not known, as {}",
          setting_.far.threshold + 0.0, setting_.far.doubt);
    }
    if (approximation.doubt.empty() && !errors_.are_indicators_tested())
      approximation.doubt = "the error of a level has not been seen to fall";
    if (approximation.doubt.empty() && !errors_.are_states_within(state_goal())) {
      approximation.doubt = "the states are not as accurate as the observables need";
    }
    return approximation;
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override {
    const double shortfall = errors_.set_allowed(evidence);
    if (search_is_over_ && !setting_.far.certain && shortfall <= 1) return "the threshold is not known";
    const bool spreads = isinf(errors_.ceiling()) && errors_.may_hold_continuum();
    if (spreads && shortfall <= 1 && ++rounds_in_doubt_ > most_rounds_in_doubt) return "the threshold is not known";
    if (is_only_rounding_left(evidence) && ++rounds_at_rounding_ > 1) {
      if (has_unresolved_pole(setting_))
        return "no grid resolves the states at so weak a pole or line of flux, unless the problem separates";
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
    const double finest = std::min(iteration_share * errors_.least_allowed(), state_iteration_share * state_goal());
    const double enough =
        fast_ || resolutions_ == 1 ? 0 : interim_share * std::min(worst, shortfall) * errors_.least_allowed();
    const double interim = *target > 1 ? interim_share * *target * errors_.least_allowed() : 0;
    accuracy_ = std::min(std::max({finest, enough, interim}), settled_error * setting_.kinetic_scale);
    return {};
  }

 private:
  /// The energy of the highest level wanted, or of the ceiling.
  [[nodiscard]] double top() const { return setting_.offset + spectrum_.cut(); }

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

  void measure_rate() {
    const double indicated = errors_.indicated();
    const double least = negligible_share * epsilon<double> * setting_.kinetic_scale;
    gain_ = std::exchange(indicated_, indicated) / (indicated + least);
    const bool negligible = indicated < negligible_share * errors_.least_allowed();
    fast_ = gain_ > spectral_gain || negligible;
    const bool stays_smooth = resolutions_ < resolutions_on_trust || (smooth_ && gain_ > smooth_gain);
    smooth_ = !setting_.survey.rough() && (stays_smooth || negligible);
  }

  /// The box, and the axes without `points`, are first refined as usual.
  Approximation solve_at_fixed_points() {
    Layout(layout_).fix_points();  // Refuses at once what cannot fit.
    refine_to_tolerance(*this, std::max(setting_.model.tolerance, box_tolerance), setting_.control.quiet());
    layout_.fix_points();
    accuracy_ = iteration_share * errors_.least_allowed();
    start_ = Start::afresh;
    auto approximation = solve_on_present_grids();
    approximation.checked = check_.passed();
    return approximation;
  }

  [[nodiscard]] bool are_waves_resolved() const { return !Layout(layout_).cover_waves(top(), well_fineness); }

  /// What else the grids need, whatever the errors say. It is tried on a copy.
  [[nodiscard]] std::string doubt() const {
    Layout trial = layout_;
    if (trial.cover(top(), well_fineness)) return "a well that may hold a level is not resolved";
    if (!are_waves_resolved()) return "a level may be missing, as the waves of the vector potential are not resolved";
    if (errors_.short_of_levels() && (!isfinite(errors_.ceiling()) || trial.widen(false))) {
      return "levels may be missing, as the search for further ones is not finished";
    }
    if (errors_.may_hold_continuum()) return "a level may belong to the continuum, as its state spreads with every box";
    return errors_.is_rest_clear() ? "" : "a level may be missing, as the next ones are not resolved";
  }

  /// The floor of the lowest well that is not resolved, or the least that a level which is not returned may be.
  [[nodiscard]] double lowest_missing_level() const {
    if (!are_waves_resolved())
      return std::max(setting_.survey.main_well().floor,
                      setting_.survey.main_well().value + setting_.far.cyclotron_energy);
    std::vector<double> floors;
    for (const auto& critical : setting_.survey.critical_points) {
      if (critical.is_minimum && critical.floor < top()) floors.push_back(critical.floor);
    }
    std::ranges::sort(floors);
    const auto unresolved = std::ranges::partition_point(
        floors, [&](double floor) { return !Layout(layout_).cover(std::nextafter(floor, top()), well_fineness); });
    return std::min(unresolved == floors.end() ? infinity : *unresolved, setting_.offset + errors_.lowest_of_rest());
  }

  [[nodiscard]] bool is_only_rounding_left(std::span<const Evidence> evidence) const {
    bool unmet = false;
    for (std::size_t k = 0; k < evidence.size(); ++k) {
      if (evidence[k].error <= evidence[k].allowed) continue;
      if (!(evidence[k].error <= rounding_reach * errors_.rounding(k))) return false;
      unmet = true;
    }
    return unmet;
  }

  /// The error in energy of a state that is accurate to about the tolerance; infinite without observables.
  [[nodiscard]] double state_goal() const {
    if (setting_.model.observables.empty()) return infinity;
    const double tolerance = setting_.model.tolerance;
    // The energy in the highest modes is the square of the state's error, times their energy of some 100 units.
    constexpr double top_mode_energy = 100;
    // At a loose tolerance, or at a kink, the states get these shares of it instead.
    constexpr double loose_share = 1e-3, rough_share = 1e-2;
    // The square of the rounding of a state, which no grid gets below.
    constexpr double least_goal = 1e-22;
    const double share = smooth_ ? std::min(loose_share, top_mode_energy * tolerance) : rough_share;
    return std::max(share * tolerance, least_goal) * setting_.kinetic_scale;
  }

  /// Refines every cell whose error matters; that of the others stays counted in each level's hidden error. A costly
  /// step aims only at a share of the worst error, so that the axes stay in balance whatever the tolerance. Returns the
  /// ratio of error to tolerance that it aims at, or nothing if even the least step is too much work.
  std::optional<double> choose_next_grids(std::vector<AxisEvidence>& evidence, double worst) {
    double cells = 0;
    for (const auto& axis : evidence) cells += static_cast<double>(axis.cells.size());
    const Grids before = layout_.grids();
    const double unknowns_before = layout_.unknowns();
    // While the cut is in doubt it would call for far too short waves.
    const bool waves_due = indicated_ < settled_cut * setting_.kinetic_scale && !are_waves_resolved();
    const bool wells_resolved = !waves_due && !Layout(layout_).cover(top(), well_fineness);
    // If the last box showed no new level, the search will most likely go to its end.
    const bool no_new_level = errors_.bound() <= most_bound_;
    const bool search_far = widenings_ > 0 && (no_new_level || (widenings_ > 1 && !setting_.model.states));
    const double limit = work_limit(setting_, trend(worst));
    // A grid that puts false levels in a valley would put more in a larger box.
    const bool search_on = errors_.short_of_levels() && (widenings_ == 0 || !errors_.has_doubtful_level());
    for (const auto [share, room] : refinement_steps) {
      // All cells together may use this share of the tolerance.
      constexpr double share_of_cells = 0.5;
      const double target = std::max(share_of_cells / cells, share * worst);
      for (auto& axis : evidence) {
        axis.target = target;
        axis.negligible = negligible_ratio(target, share, worst);
      }
      layout_.restore(before);
      layout_.refine(evidence);
      const bool widened = search_on && layout_.widen(search_far);
      const bool covered = layout_.cover(top(), well_fineness);
      if (waves_due) layout_.cover_waves(top(), well_fineness);
      start_ = std::max(least_start(wells_resolved, widened, covered), next_start());
      const double next_work = last_work_ * pow(layout_.unknowns() / unknowns_before, work_exponent);
      if (total_work_ + room * next_work > limit) continue;
      widenings_ += widened ? 1 : 0;
      return target;
    }
    layout_.restore(before);
    return {};
  }

  /// The ratio of error to tolerance below which a cell stays as it is, in a step that aims at `target`.
  [[nodiscard]] double negligible_ratio(double target, double share, double worst) const {
    // So far below the target a cell will not be the next to fail. Near the worst it is refined whatever the target, so
    // that each step shows a change.
    constexpr double of_target = 0.2;
    // A cell's first indicator can be several times too small by chance. The first step gains up to four digits in the
    // worst cell, so it tests all cells that could then carry the error.
    constexpr double of_worst_at_first = 1e-4, of_worst_later = 0.05;
    const double of_worst = resolutions_ == 1 ? of_worst_at_first : of_worst_later;
    // Where progress is slow, nodes are spent on the worst cells alone.
    constexpr double of_worst_if_slow = 2e-3;
    constexpr int resolutions_for_rate = 3;
    const bool slow = !fast_ && resolutions_ >= resolutions_for_rate;
    const double lagging = std::max(of_target * share, slow ? of_worst_if_slow : 0) * worst;
    return std::max(std::min(of_target * target, of_worst * worst), lagging);
  }

  /// `worst` is the largest ratio of a cell's error to the tolerance. New levels set that back.
  Trend trend(double worst) {
    if (worst < least_worst_ / least_progress || worst < 1 || errors_.bound() > most_bound_) {
      least_worst_ = worst;
      last_progress_ = resolutions_;
    }
    most_bound_ = std::max(most_bound_, errors_.bound());
    if (fast_ && worst < square(gain_)) return Trend::in_sight;
    return resolutions_ >= last_progress_ + most_idle_resolutions ? Trend::stalled : Trend::falling;
  }

  [[nodiscard]] Start next_start() const {
    if (resolutions_ > 1) return indicated_ < settled_error * setting_.kinetic_scale ? Start::warm : Start::searched;
    return spectrum_.has_unseeded_well() ? Start::afresh : Start::searched;
  }

  /// The warning that fewer levels exist than were asked for. Throws IllPosedError if none of those does.
  [[nodiscard]] std::string shortage() const {
    double least_binding = 0;
    for (int a = 0; a < setting_.region.axes(); ++a) {
      if (!setting_.far.open[a][0] && !setting_.far.open[a][1]) continue;
      least_binding =
          std::max(least_binding, least_seen_binding * setting_.region.kinetic(a) / square(layout_.search_distance(a)));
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

std::unique_ptr<Discretisation> discretise_on_grid(Setting setting, const Symmetries& symmetries) {
  require_bound_states(setting);
  return std::make_unique<ProductGrid>(std::move(setting), symmetries);
}

}  // namespace ketgrid::detail::space
