#include "levels/grid/level_errors.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "levels/grid/grid_states.hpp"
#include "levels/grid/weak_pole.hpp"
#include "problem/limits.hpp"
#include "survey/setting.hpp"

namespace ketgrid::detail::space {
namespace {

/// Indicators count as tested once they have fallen to this share of their highest. Below the second share of what is
/// allowed, refinement leaves their cells alone.
constexpr double tested_share = 0.5;
constexpr double untested_share = 0.05;
/// A measured calibration fades by this factor at each resolution, and one above the largest is a level that jumped.
constexpr double calibration_memory = 0.8;
constexpr double largest_calibration = 100;
/// A smaller fall of the indicators, as a share of them, is too small to calibrate by.
constexpr double least_telling_fall = 0.2;
/// In units of the kinetic energy: a level nearer to the threshold is not told from it, nor one nearer to another level
/// from that.
constexpr double threshold_margin = 1e-11;
constexpr double degenerate_margin = 1e-9;
/// In units of c/L² for a box of length L, whose own states lie at π² or more.
constexpr double harmless_share = 0.1;
/// A level that is not returned may be off by one part in so many of its distance from those that are. One that
/// `first` skips is held closer, as it numbers all above it.
constexpr double rest_parts = 3;
constexpr double skipped_parts = 20;
/// In units of the kinetic energy: a quadrature error below this makes no artefact, however weak the binding.
constexpr double least_artefact = 0.01;
/// The indicators see only the last modes and a slightly finer quadrature. Where convergence is slow, what lies beyond
/// those is as large again.
constexpr double least_calibration = 2;
/// In units of the rounding of V: a level nearer to the threshold is not told from it either.
constexpr double threshold_roundings = 4;

}  // namespace

LevelErrors::LevelErrors(const Setting& setting)
    : setting_(setting),
      count_(setting.model.states ? static_cast<double>(setting.model.first + *setting.model.states) : infinity),
      ceiling_(setting.far.threshold - setting.far.uncertainty - setting.offset -
               threshold_margin * setting.kinetic_scale - threshold_roundings * setting.noise),
      first_(static_cast<std::size_t>(setting.model.first)) {}

void LevelErrors::update(const Spectrum& spectrum) {
  calibrate(std::exchange(levels_, spectrum.levels()));
  cut_ = spectrum.cut();
  highest_indicators_.resize(levels_.size());
  for (std::size_t k = 0; k < levels_.size(); ++k)
    highest_indicators_[k] = std::max(highest_indicators_[k], levels_[k].indicators().total());
  bound_ = 0;
  while (bound_ < levels_.size() && short_of_levels() && levels_[bound_].value < ceiling_) ++bound_;
  // Until its error is smaller than its binding, a level may belong to the box.
  end_ = first_;
  while (end_ < bound_ && levels_[end_].value + hidden_error(end_) < ceiling_) ++end_;
}

/// At a strong pole the indicators fall short of the error by a constant factor. It shows as a level that moves by
/// more than its indicators fell.
void LevelErrors::calibrate(const std::vector<MergedLevel>& before) {
  calibration_ = std::max({least_calibration, weak_pole_calibration(setting_), calibration_memory * calibration_});
  for (std::size_t k = first_; k < std::min(end_, levels_.size()); ++k) {
    const MergedLevel &old = before[k], &now = levels_[k];
    const double fall = old.indicators().total() - now.indicators().total();
    const double noise = old.iteration_error() + now.iteration_error() + 2 * now.indicators().rounding;
    const double move = abs(old.value - now.value) - noise;
    if (fall > least_telling_fall * old.indicators().total())
      calibration_ = std::max(calibration_, std::min(least_calibration * move / fall, largest_calibration));
  }
}

double LevelErrors::set_allowed(std::span<const Evidence> evidence) {
  allowed_.clear();
  double shortfall = 0;
  for (std::size_t k = 0; k < evidence.size(); ++k) {
    allowed_.push_back(std::max(evidence[k].allowed, rounding(k)));
    shortfall = std::max(shortfall, evidence[k].error / allowed_.back());
  }
  return shortfall;
}

double LevelErrors::hidden_error(std::size_t k) const {
  return calibration_ * levels_[k].indicators().total() + levels_[k].iteration_error();
}

/// Two levels that are closer than the error of one may truly lie in the other order. So the error of the k-th level
/// reaches as far down as any above it may lie, and as far up as any below it.
std::vector<double> LevelErrors::errors_in_order() const {
  std::size_t count = end_;
  while (count < levels_.size() && levels_[count].value < ceiling_) ++count;
  count = std::min(count, levels_.size());
  std::vector<double> errors(count);
  double highest = -infinity;
  for (std::size_t k = 0; k < count; ++k) {
    errors[k] = std::max(hidden_error(k), highest - levels_[k].value);
    highest = std::max(highest, levels_[k].value + hidden_error(k));
  }
  double lowest = infinity;
  for (std::size_t k = count; k-- > 0;) {
    errors[k] = std::max(errors[k], levels_[k].value - lowest);
    lowest = std::min(lowest, levels_[k].value - hidden_error(k));
  }
  return errors;
}

Approximation LevelErrors::approximation() const {
  Approximation approximation{.spacing = nearest_other_level()};
  std::vector<MergedLevel> returned;
  const auto errors = errors_in_order();
  for (std::size_t k = first_; k < end_; ++k) {
    const auto& level = returned.emplace_back(levels_[k]);
    approximation.levels.push_back(
        {.value = Quad(setting_.offset) + level.value,
         .imaginary = level.imaginary(),
         .rounding = level.indicators().rounding,
         .hidden = errors[k],
         .labels = sector_labels(setting_, level.key),
         .weights = level.sector->grid->weights(level.sector->pairs.vectors, level.index, setting_.parts)});
  }
  const auto degree = [](const MergedLevel& level) {
    return level.sector->degrees.empty() ? std::nullopt : level.sector->degrees[level.index];
  };
  const bool has_l = std::ranges::all_of(returned, [&](const MergedLevel& level) { return degree(level).has_value(); });
  for (std::size_t k = 0; k < returned.size() && has_l; ++k)
    approximation.levels[k].labels["l"] = degree(returned[k]).value_or(0);
  approximation.wavefunctions = grid_states(setting_, std::move(returned));
  return approximation;
}

/// From the last level wanted to the nearest that clearly differs from it, or to the continuum.
double LevelErrors::nearest_other_level() const {
  if (bound_ == 0) return 0;
  // Two levels clearly differ if they are so many times their errors apart.
  constexpr double safety = 2;
  const double last = levels_[bound_ - 1].value;
  double spacing = ceiling_ - last;
  for (std::size_t k = 0; k < levels_.size(); ++k) {
    const double distance = abs(levels_[k].value - last);
    const double resolution =
        safety * (hidden_error(k) + hidden_error(bound_ - 1)) + degenerate_margin * setting_.kinetic_scale;
    if (distance > resolution) spacing = std::min(spacing, distance);
  }
  return isfinite(spacing) ? spacing : 0;
}

double LevelErrors::indicated() const {
  double largest = 0;
  for (std::size_t k = first_; k < end_; ++k) largest = std::max(largest, levels_[k].indicators().total());
  return largest;
}

double LevelErrors::least_allowed() const {
  return allowed_.empty() ? std::max(setting_.model.tolerance, least_double_tolerance) * setting_.kinetic_scale
                          : std::ranges::min(allowed_);
}

/// Where a way out has no known threshold, the grid's error can hold a state of the continuum as a wall would. An error
/// below this, a share of the energy c/L² of the whole box, cannot.
double LevelErrors::harmless_error(std::size_t k) const {
  double error = infinity;
  for (int a = 0; a < setting_.region.axes() && isinf(ceiling_); ++a) {
    if (!setting_.lets_out(a)) continue;
    const auto [lower, upper] = levels_[k].sector->grid->grids()[a]->reach();
    error = std::min(error, harmless_share * setting_.region.kinetic(a) / square(upper - lower));
  }
  return error;
}

/// A level that is not returned need only be known well enough to keep its side of those that are.
double LevelErrors::allowed_error(std::size_t k) const {
  if (is_returned(k)) {
    return std::min(k - first_ < allowed_.size() ? allowed_[k - first_] : least_allowed(), harmless_error(k)) /
           calibration_;
  }
  const double below = k < first_ && first_ < bound_ ? levels_[first_].value : ceiling_;
  const double margin =
      k < bound_ ? (below - levels_[k].value) / skipped_parts : abs(levels_[k].value - cut_) / rest_parts;
  // A level of the continuum is never held closer than so many times the least error allowed.
  constexpr double continuum_slack = 3;
  if (levels_[k].value >= ceiling_) return std::max(margin, continuum_slack * least_allowed());
  return std::max(margin * least_calibration, least_allowed()) / calibration_;
}

/// The walls at open ends are no error for a state of the continuum, which they alone hold, and it is spread too
/// thinly along an open axis for the quadrature to matter.
double LevelErrors::cell_error(std::size_t k, int axis, std::size_t cell) const {
  const auto& indicators = levels_[k].indicators();
  const auto& cells = indicators.cells[axis];
  if (levels_[k].value < ceiling_ || !setting_.lets_out(axis)) return cells[cell];
  const bool wall = cells.size() > 1 && cell + 2 >= cells.size();
  return wall && setting_.far.open[axis][cell + 2 - cells.size()] ? 0 : indicators.truncations[axis][cell];
}

/// The indicator of a wall, in units of c/L² for a box of length L. A state that the walls alone hold has 2π² or more.
double LevelErrors::wall_pressure(std::size_t k, int axis, int side) const {
  const auto& cells = levels_[k].indicators().truncations[axis];
  if (cells.size() < 2 || isfinite(setting_.region.end(axis, side))) return 0;
  const auto [lower, upper] = levels_[k].sector->grid->grids()[axis]->reach();
  return cells[cells.size() - 2 + side] * square(upper - lower) / setting_.region.kinetic(axis);
}

/// The level owes its place to nodes that miss the potential: a finer quadrature moves it by more than its binding, or
/// than the scale of the kinetic energy.
bool LevelErrors::is_artefact(std::size_t k) const {
  const auto& indicators = levels_[k].indicators();
  double quadrature = indicators.total();
  for (const auto& cells : indicators.truncations) quadrature -= std::accumulate(cells.begin(), cells.end(), 0.0);
  return levels_[k].value < ceiling_ &&
         quadrature > std::min(setting_.kinetic_scale,
                               std::max(ceiling_ - levels_[k].value, least_artefact * setting_.kinetic_scale));
}

bool LevelErrors::may_hold_continuum() const {
  for (std::size_t k = first_; k < end_; ++k) {
    if (hidden_error(k) > harmless_error(k)) return true;
    for (int a = 0; a < setting_.region.axes(); ++a) {
      if (wall_pressure(k, a, 0) > 1 || wall_pressure(k, a, 1) > 1) return true;
    }
  }
  return false;
}

bool LevelErrors::is_rest_clear() const {
  // A level left out may have so many times the error that it is allowed, plus so many times that of those returned.
  constexpr double of_allowed = 2, of_returned = 3;
  const double slack = of_returned * indicated();
  for (std::size_t k = 0; k < levels_.size(); ++k) {
    if (is_returned(k)) continue;
    if (k >= first_ && k < bound_) return false;
    double error = levels_[k].iteration_error();
    for (int a = 0; a < setting_.region.axes(); ++a) {
      for (std::size_t c = 0; c < levels_[k].indicators().cells[a].size(); ++c) error += cell_error(k, a, c);
    }
    if (!(error <= of_allowed * allowed_error(k) + slack)) return false;
  }
  return true;
}

double LevelErrors::lowest_of_rest() const {
  double lowest = infinity;
  for (std::size_t k = end_; k < levels_.size(); ++k) lowest = std::min(lowest, levels_[k].value - hidden_error(k));
  return lowest;
}

bool LevelErrors::are_indicators_tested() const {
  for (std::size_t k = first_; k < end_ && k - first_ < allowed_.size(); ++k) {
    const double indicated = levels_[k].indicators().total();
    if (indicated > tested_share * highest_indicators_[k] && indicated > untested_share * allowed_[k - first_])
      return false;
  }
  return true;
}

bool LevelErrors::are_states_within(double goal) const {
  for (std::size_t k = first_; k < end_; ++k) {
    for (const auto& cells : levels_[k].indicators().truncations) {
      if (std::ranges::any_of(cells, [goal](double error) { return error > goal; })) return false;
    }
  }
  return true;
}

std::vector<AxisEvidence> LevelErrors::evidence(const Grids& grids, double state_goal) const {
  std::vector<AxisEvidence> evidence(grids.size());
  for (std::size_t k = 0; k < levels_.size(); ++k) {
    if (levels_[k].sector->grid->grids() != grids) continue;
    const auto& indicators = levels_[k].indicators();
    const double allowed = allowed_error(k);
    const double goal = is_returned(k) ? std::min(state_goal, allowed) : allowed;
    for (int a = 0; a < std::ssize(evidence); ++a) {
      auto& cells = evidence[a].cells;
      auto& probes = evidence[a].probes;
      cells.resize(indicators.cells[a].size());
      probes.resize(indicators.probes[a].size());
      // An artefact of the grid would follow the walls outward, where the grid is coarser still.
      const std::size_t walls = cells.size() > 1 && is_artefact(k) ? 2 : 0;
      for (std::size_t c = 0; c + walls < cells.size(); ++c) {
        const double for_state = goal < allowed ? indicators.truncations[a][c] / goal : 0;
        cells[c] = std::max({cells[c], cell_error(k, a, c) / allowed, for_state});
      }
      for (int side = 0; side < 2 && cells.size() > 1 && is_returned(k) && walls == 0; ++side) {
        double& wall = cells[cells.size() - 2 + side];
        wall = std::max(wall, wall_pressure(k, a, side));
      }
      for (std::size_t r = 0; r < probes.size(); ++r) probes[r] = std::max(probes[r], indicators.probes[a][r] / goal);
    }
  }
  return evidence;
}

}  // namespace ketgrid::detail::space
