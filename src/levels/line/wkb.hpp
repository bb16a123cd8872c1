#pragma once

#include <array>
#include <utility>
#include <vector>

#include "levels/line/ends.hpp"
#include "levels/line/survey.hpp"

namespace ketgrid::detail {

/// From this |k²|·width² on, a well may hold a level by itself.
inline constexpr double binding_strength = 0.3;

/// A level must lie so many times the noise of the threshold below it.
inline constexpr int ceiling_noise_factor = 4;

/// The semiclassical picture that a survey gives. It guides the mesh; no result rests on it.
class Semiclassics {
 public:
  /// The slowest state decays at `decay_share` times the rate that the survey gives.
  Semiclassics(Survey& survey, const std::array<End, 2>& ends, double decay_share = 1)
      : survey_(survey), ends_(ends), decay_share_(decay_share) {}

  /// The highest energy at which a level counts as bound: a hair below the threshold, or infinity.
  [[nodiscard]] double ceiling() const;

  /// The scale of u′/u that the wells give a solution at the threshold: their phase over their extent, and for a weak
  /// well the phase once more.
  [[nodiscard]] double binding_scale(double threshold) const;

  /// The energy at which ∫k dx is `phase`, or the ceiling if that is lower.
  [[nodiscard]] double energy_at(double phase) const;

  /// At each survey point, ∫|k| dx from the nearest classically allowed place: states of this energy and below are
  /// smaller there by e^−decay.
  [[nodiscard]] std::vector<double> decay(double energy) const;

  /// Adds survey points until the picture at `energy_at(phase)` is settled out to `deepest` decay. Returns that energy.
  double settle(double phase, double deepest);

  /// The same at a given energy.
  void settle_at(double energy, double deepest);

  /// From now on, settling also adds points until no well is likely to hide between two. This stands in for the check
  /// of the formula where that cannot be made. Returns false if it does so already.
  bool search_by_samples() { return !std::exchange(searching_, true); }

  /// The search for wells ran out of points, so one may be missing.
  [[nodiscard]] bool exhausted() const { return exhausted_; }

 private:
  /// ∫k dx and its derivative by the energy.
  struct Phase {
    double value = 0;
    double slope = 0;
  };

  [[nodiscard]] Phase phase_at(double energy) const;
  [[nodiscard]] double energy_near(double guess, double phase) const;

  [[nodiscard]] double search_radius(double energy) const;
  [[nodiscard]] bool may_hide_well(std::size_t cell, double energy, double radius) const;
  bool refine(double energy, double deepest);

  Survey& survey_;
  const std::array<End, 2>& ends_;
  double decay_share_;
  std::size_t searched_ = 0;
  bool searching_ = false;
  bool exhausted_ = false;
};

}  // namespace ketgrid::detail
