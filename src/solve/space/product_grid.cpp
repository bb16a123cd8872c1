#include "solve/space/product_grid.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/blas.hpp"
#include "solve/refine.hpp"
#include "solve/space/grid_states.hpp"
#include "solve/space/layout.hpp"
#include "solve/space/setting.hpp"

namespace ketgrid::detail::space {
namespace {

/// Operations after which a problem that converges slowly is given up: some ten seconds on one core.
constexpr double work_budget = 1.5e11;

class ProductGrid final : public Discretisation {
 public:
  ProductGrid(const Model& model, const Control& control, const Survey& survey, const Symmetries& symmetries,
              const FarField& far)
      : setting_(make_setting(model, control, survey, symmetries, far)),
        count_(model.states ? static_cast<double>(model.first + *model.states) : infinity),
        ceiling_(far.threshold - far.uncertainty - setting_.offset - 1e-11 * setting_.quantum - 4 * setting_.noise),
        layout_(setting_, symmetries, isfinite(count_) ? count_ : 6),
        spectrum_(setting_, layout_.mirrored(), count_, ceiling_),
        accuracy_(1e-5 * setting_.quantum),
        points_pending_(
            std::ranges::any_of(model.axes, [](const ModelAxis& axis) { return axis.points.has_value(); })) {
    layout_.cover(setting_.offset + 0.3 * setting_.quantum, 1);
  }

  Approximation solve() override {
    const SerialBlas serial;
    if (std::exchange(points_pending_, false)) return solve_at_fixed_points();
    const double work_before = spectrum_.work();
    spectrum_.solve(layout_.grids(), accuracy_, std::exchange(restart_, false));
    last_work_ = std::max(spectrum_.work() - work_before, 0.0);
    total_work_ += last_work_;
    ++resolutions_;
    levels_ = spectrum_.levels();
    auto approximation = summarise();

    // What else the grids need, whatever the errors say, is tried on a copy.
    Layout trial = layout_;
    const bool short_of_levels = static_cast<double>(bound_) < count_;
    if (trial.cover(setting_.offset + spectrum_.cut(), well_fineness)) {
      approximation.doubt = "a well that may hold a level is not yet resolved";
    } else if (short_of_levels && (!isfinite(ceiling_) || trial.widen())) {
      approximation.doubt = "the search for further levels is not finished";
    } else if (!is_rest_clear()) {
      approximation.doubt = "a level may be missing, as the next ones are not resolved";
    } else if (short_of_levels) {
      report_shortage(approximation);
    }
    if (approximation.doubt.empty() && !setting_.model.observables.empty() && worst_state_error() > 1) {
      approximation.doubt = "the states are not as accurate as the observables need";
    }
    return approximation;
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override {
    allowed_.clear();
    double shortfall = 0;
    bool only_rounding_left = !evidence.empty();
    for (std::size_t k = 0; k < evidence.size(); ++k) {
      const double rounding = levels_[first() + k].indicators().rounding;
      allowed_.push_back(std::max(evidence[k].allowed, rounding));
      shortfall = std::max(shortfall, evidence[k].error / allowed_.back());
      only_rounding_left &= evidence[k].error <= std::max(evidence[k].allowed, 6 * rounding);
    }
    const bool unmet = std::ranges::any_of(evidence, [](const Evidence& level) { return level.error > level.allowed; });
    if (only_rounding_left && unmet && ++rounds_at_rounding_ > 1) {
      return "rounding errors exceed it; potentials that do not separate are solved in double precision only";
    }
    const double unknowns_before = layout_.unknowns();
    const double worst = refine_grids();
    const bool short_of_levels = static_cast<double>(bound_) < count_;
    restart_ = (short_of_levels && layout_.widen()) || resolutions_ == 1;
    restart_ |= layout_.cover(setting_.offset + spectrum_.cut(), well_fineness);

    const double finest = setting_.model.observables.empty() ? 0.03 * least_allowed() : 1e-2 * state_goal();
    accuracy_ = std::max(finest, fast_ || resolutions_ == 1 ? 0 : 1e-3 * std::min(worst, shortfall) * least_allowed());
    accuracy_ = std::min(accuracy_, 1e-6 * setting_.quantum);

    const double next_work = last_work_ * pow(layout_.unknowns() / unknowns_before, 1.3);
    const bool promising = resolutions_ < 3 || (fast_ && worst < square(gain_));
    if (total_work_ + next_work > work_budget * (promising ? 40 : 1)) {
      return fmt::format(
          "convergence is too slow, as it is at a kink, a jump or a pole that follows no axis; "
          "the last grid had {} unknowns",
          spectrum_.unknowns());
    }
    return {};
  }

 private:
  static constexpr double well_fineness = 0.75;

  [[nodiscard]] std::size_t first() const { return static_cast<std::size_t>(setting_.model.first); }

  Approximation solve_at_fixed_points() {
    Layout(layout_).fix_points();
    refine_to_tolerance(*this, std::max(setting_.model.tolerance, 1e-9), setting_.control.quiet());
    layout_.fix_points();
    spectrum_.solve(layout_.grids(), 0.03 * least_allowed(), true);
    levels_ = spectrum_.levels();
    return summarise();
  }

  Approximation summarise() {
    bound_ = 0;
    while (bound_ < levels_.size() && static_cast<double>(bound_) < count_ && levels_[bound_].value < ceiling_)
      ++bound_;
    Approximation approximation{.unknowns = spectrum_.unknowns()};
    std::vector<MergedLevel> returned;
    double indicated = 0;
    for (std::size_t k = first(); k < bound_; ++k) {
      const auto& level = levels_[k];
      const double hidden = level.indicators().total() + level.iteration_error();
      // Until its error is smaller than its binding, it may be a state of the box.
      if (level.value + hidden >= ceiling_) break;
      approximation.levels.push_back({.value = Quad(setting_.offset) + level.value,
                                      .rounding = level.indicators().rounding,
                                      .hidden = hidden,
                                      .labels = sector_labels(setting_, level.key)});
      returned.push_back(level);
      indicated = std::max(indicated, level.indicators().total());
    }
    returned_ = returned.size();
    gain_ = indicated_ / (indicated + 1e-3 * epsilon<double> * setting_.quantum);
    fast_ = gain_ > 8 || indicated < 1e-3 * least_allowed();
    indicated_ = indicated;
    approximation.spectral = fast_ && resolutions_ > 1 && !setting_.survey.rough();
    approximation.spacing = nearest_other_level();
    approximation.wavefunctions = grid_states(setting_, std::move(returned));
    return approximation;
  }

  /// From the last level returned to the nearest that clearly differs from it, or to the continuum.
  [[nodiscard]] double nearest_other_level() const {
    if (bound_ == 0) return 0;
    const MergedLevel& last = levels_[bound_ - 1];
    double spacing = ceiling_ - last.value;
    for (const auto& other : levels_) {
      const double distance = abs(other.value - last.value);
      const double errors = other.indicators().total() + other.iteration_error() + last.indicators().total();
      if (distance > 2 * errors + 1e-9 * setting_.quantum) spacing = std::min(spacing, distance);
    }
    return isfinite(spacing) ? spacing : 0;
  }

  [[nodiscard]] double least_allowed() const {
    return allowed_.empty() ? std::max(setting_.model.tolerance, 1e-15) * setting_.quantum : std::ranges::min(allowed_);
  }

  [[nodiscard]] bool is_returned(std::size_t k) const { return k >= first() && k < first() + returned_; }

  /// A level that is not returned need only be known well enough to keep its side of those that are.
  [[nodiscard]] double allowed_error(std::size_t k) const {
    if (is_returned(k)) return k - first() < allowed_.size() ? allowed_[k - first()] : least_allowed();
    const double border = k < first() && first() < bound_ ? levels_[first()].value
                          : k < bound_                    ? ceiling_
                                                          : spectrum_.cut();
    return std::max(abs(levels_[k].value - border) / (k < bound_ ? 20 : 3), 3 * least_allowed());
  }

  /// The walls at open ends are no error for a state of the continuum, which they alone hold.
  [[nodiscard]] double cell_error(std::size_t k, int axis, std::size_t cell) const {
    const auto& cells = levels_[k].indicators().cells[axis];
    const bool wall = cells.size() > 1 && cell + 2 >= cells.size();
    const bool field_holds = setting_.zeeman() != 0 && setting_.axial && axis == 0 && setting_.region.colatitude() < 0;
    const bool open = wall && setting_.far.open[axis][cell + 2 - cells.size()] && !field_holds;
    return open && levels_[k].value >= ceiling_ ? 0 : cells[cell];
  }

  [[nodiscard]] bool is_rest_clear() const {
    double slack = 0;
    for (std::size_t k = first(); k < first() + returned_; ++k)
      slack = std::max(slack, levels_[k].indicators().total());
    for (std::size_t k = 0; k < levels_.size(); ++k) {
      if (is_returned(k)) continue;
      if (k >= first() && k < bound_) return false;
      double error = levels_[k].iteration_error();
      for (int a = 0; a < setting_.region.axes(); ++a) {
        for (std::size_t cell = 0; cell < levels_[k].indicators().cells[a].size(); ++cell)
          error += cell_error(k, a, cell);
      }
      if (!(error <= 2 * allowed_error(k) + 3 * slack)) return false;
    }
    return true;
  }

  /// The error in energy of a state that is accurate to about the tolerance.
  [[nodiscard]] double state_goal() const {
    const double tolerance = setting_.model.tolerance;
    const double share = setting_.survey.rough() || !fast_ever_ ? 1e-2 : std::min(1e-3, 100 * tolerance);
    return std::max(share * tolerance, 1e-22) * setting_.quantum;
  }

  [[nodiscard]] double worst_state_error() const {
    double worst = 0;
    for (std::size_t k = first(); k < first() + returned_; ++k) {
      for (const auto& cells : levels_[k].indicators().truncations) {
        for (const double error : cells) worst = std::max(worst, error / state_goal());
      }
    }
    return worst;
  }

  [[nodiscard]] std::vector<AxisEvidence> gather_evidence() const {
    std::vector<AxisEvidence> evidence(setting_.region.axes());
    for (std::size_t k = 0; k < levels_.size(); ++k) {
      if (levels_[k].sector->grid->grids() != layout_.grids()) continue;
      const auto& indicators = levels_[k].indicators();
      const double allowed = allowed_error(k);
      const double goal =
          is_returned(k) && !setting_.model.observables.empty() ? std::min(state_goal(), allowed) : allowed;
      for (int a = 0; a < std::ssize(evidence); ++a) {
        auto& [cells, probes, target, negligible] = evidence[a];
        cells.resize(indicators.cells[a].size());
        probes.resize(indicators.probes[a].size());
        for (std::size_t c = 0; c < cells.size(); ++c) {
          cells[c] = std::max(
              {cells[c], cell_error(k, a, c) / allowed, goal < allowed ? indicators.truncations[a][c] / goal : 0});
        }
        for (std::size_t row = 0; row < probes.size(); ++row)
          probes[row] = std::max(probes[row], indicators.probes[a][row] / goal);
      }
    }
    return evidence;
  }

  /// Refines every cell whose error matters; that of the others stays counted in each level's hidden error.
  /// Returns the largest ratio of a cell's error to what is allowed.
  double refine_grids() {
    auto evidence = gather_evidence();
    double worst = 0;
    double cells = 0;
    for (const auto& axis : evidence) {
      for (const double ratio : axis.cells) worst = std::max(worst, ratio);
      cells += static_cast<double>(axis.cells.size());
    }
    fast_ever_ = resolutions_ < 6 || (fast_ever_ && gain_ > 3) || indicated_ < 1e-3 * least_allowed();
    // Where progress is slow, nodes are spent on the worst cells alone.
    const double lagging = fast_ || resolutions_ < 3 ? 0 : 2e-3 * worst;
    for (auto& axis : evidence) {
      axis.target = 0.5 / cells;
      axis.negligible = std::max(std::min(0.2 * axis.target, 0.05 * worst), lagging);
      if (worst == 0) axis.negligible = 0;
    }
    layout_.refine(evidence);
    return worst;
  }

  void report_shortage(Approximation& approximation) const {
    double least_binding = 0;
    for (int a = 0; a < setting_.region.axes(); ++a) {
      if (!setting_.far.open[a][0] && !setting_.far.open[a][1]) continue;
      least_binding = std::max(least_binding, 10 * setting_.region.kinetic(a) / square(layout_.search_distance(a)));
    }
    const auto detail = fmt::format(
        "below the continuum, which begins at {:.10g}; a state bound by less than {:.0e} "
        "would not be seen",
        setting_.far.threshold, least_binding + setting_.far.uncertainty);
    if (bound_ == 0) throw IllPosedError("there is no bound state " + detail);
    const auto found = fmt::format("{} bound state{} {}", bound_, bound_ == 1 ? " lies" : "s lie", detail);
    if (bound_ <= first()) throw IllPosedError(fmt::format("`first` is {}, but only {}", first(), found));
    approximation.warnings.push_back(isfinite(count_) ? "only " + found : found);
  }

  Setting setting_;
  double count_;    ///< Of the levels wanted, from the ground state on.
  double ceiling_;  ///< A level above it cannot be told from the continuum.
  Layout layout_;
  Spectrum spectrum_;
  double accuracy_;
  bool points_pending_;
  bool restart_ = true;

  std::vector<MergedLevel> levels_;
  std::size_t bound_ = 0;  ///< How many of the levels wanted lie below the ceiling.
  std::size_t returned_ = 0;
  std::vector<double> allowed_;

  int resolutions_ = 0;
  int rounds_at_rounding_ = 0;
  double indicated_ = 0;  ///< The largest indicated error.
  double gain_ = 0;       ///< The factor by which it last fell.
  bool fast_ = false;
  bool fast_ever_ = true;
  double last_work_ = 0;
  double total_work_ = 0;
};

}  // namespace

std::unique_ptr<Discretisation> discretise_on_grid(const Model& model, const Control& control, const Survey& survey,
                                                   const Symmetries& symmetries, const FarField& far) {
  return std::make_unique<ProductGrid>(model, control, survey, symmetries, far);
}

}  // namespace ketgrid::detail::space
