#pragma once

#include <span>

#include "levels/grid/spectrum.hpp"
#include "refine/discretisation.hpp"

namespace ketgrid::detail::space {

/// Judges the levels of the latest resolution: which are returned, how good each must be, and which cells are at fault.
class LevelErrors {
 public:
  explicit LevelErrors(const Setting& setting);

  /// Of the levels wanted, from the ground state on; infinite for all.
  [[nodiscard]] double count() const { return count_; }
  /// A level above it cannot be told from the continuum.
  [[nodiscard]] double ceiling() const { return ceiling_; }

  void update(const Spectrum& spectrum);
  /// Takes note of what the tolerance allows each returned level. Returns the largest ratio of an error to that.
  double set_allowed(std::span<const Evidence> evidence);

  /// The returned levels with their errors, labels and states.
  [[nodiscard]] Approximation approximation() const;
  /// How many of the levels wanted lie below the ceiling.
  [[nodiscard]] std::size_t bound() const { return bound_; }
  [[nodiscard]] bool short_of_levels() const { return static_cast<double>(bound_) < count_; }
  /// A level below the ceiling is too inaccurate to be told from the continuum.
  [[nodiscard]] bool has_doubtful_level() const { return std::max(first_, bound_) > end_; }
  /// The largest sum of indicators among the returned levels.
  [[nodiscard]] double indicated() const;
  [[nodiscard]] double least_allowed() const;
  [[nodiscard]] double rounding(std::size_t returned) const { return levels_[first_ + returned].indicators().rounding; }

  /// No level that is left out could trade places with one that is returned.
  [[nodiscard]] bool is_rest_clear() const;
  /// The least that a level above those returned may be, by its error.
  [[nodiscard]] double lowest_of_rest() const;
  /// A returned level may be a part of a continuum whose threshold the survey missed.
  [[nodiscard]] bool may_hold_continuum() const;
  /// The indicators of each returned level have been seen to fall, or are far below what it is allowed. Indicators that
  /// stay where they are may be only the start of a long tail, as they are for a state that overfills its box.
  [[nodiscard]] bool are_indicators_tested() const;
  /// The energy in the highest modes of each returned state is below `goal`.
  [[nodiscard]] bool are_states_within(double goal) const;
  /// For each axis of `grids`; `state_goal` is infinite unless the states themselves matter.
  [[nodiscard]] std::vector<AxisEvidence> evidence(const Grids& grids, double state_goal) const;

 private:
  [[nodiscard]] bool is_returned(std::size_t k) const { return k >= first_ && k < end_; }
  [[nodiscard]] double hidden_error(std::size_t k) const;
  [[nodiscard]] std::vector<double> errors_in_order() const;
  [[nodiscard]] double harmless_error(std::size_t k) const;
  [[nodiscard]] double allowed_error(std::size_t k) const;
  [[nodiscard]] double cell_error(std::size_t k, int axis, std::size_t cell) const;
  [[nodiscard]] double wall_pressure(std::size_t k, int axis, int side) const;
  [[nodiscard]] bool is_artefact(std::size_t k) const;
  [[nodiscard]] double nearest_other_level() const;
  void calibrate(const std::vector<MergedLevel>& before);

  const Setting& setting_;
  double count_;
  double ceiling_;
  double cut_ = infinity;
  std::vector<MergedLevel> levels_;
  std::size_t first_;  ///< Levels from `first_` to before `end_` are returned.
  std::size_t end_ = 0;
  std::size_t bound_ = 0;
  std::vector<double> allowed_;
  std::vector<double> highest_indicators_;  ///< For each level, over all resolutions.
  double calibration_ = 1;
};

}  // namespace ketgrid::detail::space
