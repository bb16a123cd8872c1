#include "scatter/amplitudes/refinement.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "refine/loop.hpp"

namespace ketgrid::detail::waves {
namespace {

/// Two stages share their elements, and the second has more nodes.
std::vector<Stage> stages_for(double tolerance, bool has_quad) {
  // The first elements aim at this share of the tolerance, within this range.
  constexpr double tolerance_share = 1e-3, loosest = 1e-9, finest = finest_double_accuracy;
  const double accuracy = std::clamp(tolerance_share * tolerance, finest, loosest);
  std::vector<Stage> stages{{12, accuracy}, {15, accuracy}, {17, finest}, {20, finest}};
  if (has_quad)
    stages.insert(stages.end(), {{24, 1e-27, true}, {27, 1e-27, true}, {30, 1e-33, true}, {34, 1e-33, true}});
  return stages;
}

class EnergyLadder final : public Discretisation {
 public:
  EnergyLadder(const Reader& read, std::span<const double> energies, double tolerance, bool has_quad,
               const std::function<std::size_t()>& unknowns)
      : read_(read),
        energies_(energies),
        unknowns_(unknowns),
        stages_(stages_for(tolerance, has_quad)),
        rungs_(energies.size()) {}

  Approximation solve() override {
    for (std::size_t stage = 0; stage < stages_.size(); ++stage) {
      std::vector<double> wanted;
      for (std::size_t k = 0; k < rungs_.size(); ++k) {
        if (rungs_[k].stage == stage && !rungs_[k].is_done) wanted.push_back(energies_[k]);
      }
      if (wanted.empty()) continue;
      auto readings = read_(wanted, stages_[stage]);
      for (auto next = readings.begin(); auto& rung : rungs_) {
        if (rung.stage == stage && !rung.is_done) rung.readings = std::move(*next++);
      }
    }
    Approximation approximation{.unknowns = unknowns_(), .spectral = true};
    approximation.levels.reserve(rungs_.size() * rungs_[0].readings.size());
    for (const auto& rung : rungs_) {
      approximation.quad = approximation.quad || (stages_[rung.stage].quad && !rung.is_done);
      for (const auto& [value, imaginary, rounding, lasting, scale, affords_quad] : rung.readings) {
        approximation.levels.push_back({.value = value,
                                        .imaginary = imaginary == 0 ? std::nullopt : std::optional(imaginary),
                                        .rounding = rounding + epsilon<double> / 2 * (abs(value) + abs(imaginary)),
                                        .hidden = lasting,
                                        .scale = scale});
      }
    }
    return approximation;
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override {
    bool goes_on = false;
    for (std::size_t k = 0; k < rungs_.size(); ++k) {
      const auto own = evidence.first(rungs_[k].readings.size());
      evidence = evidence.subspan(own.size());
      if (!rungs_[k].is_done) advance(rungs_[k], own, energies_[k]);
      goes_on = goes_on || !rungs_[k].is_done;
    }
    return goes_on ? std::nullopt : std::optional(obstacle_);
  }

  /// How many readings an energy has.
  [[nodiscard]] std::size_t count(std::size_t energy) const { return rungs_[energy].readings.size(); }

 private:
  struct Rung {
    std::size_t stage = 0;
    bool is_done = false;
    std::vector<Reading> readings{};
  };

  void advance(Rung& rung, std::span<const Evidence> evidence, double energy) {
    bool is_short = false, can_gain = false, is_rounded = false;
    for (std::size_t j = 0; j < evidence.size(); ++j) {
      const auto& [error, allowed] = evidence[j];
      if (error <= allowed) continue;
      is_short = true;
      can_gain =
          can_gain || !(error <= 2 * rung.readings[j].lasting && rung.readings[j].lasting > allowed) || rung.stage == 0;
      is_rounded = is_rounded || rung.readings[j].rounding > allowed;
    }
    const auto first_quad = static_cast<std::size_t>(std::ranges::find_if(stages_, &Stage::quad) - stages_.begin());
    const std::size_t last = rung.stage < first_quad && !rung.readings[0].affords_quad ? first_quad : stages_.size();
    const bool skips = is_rounded && rung.stage < first_quad && first_quad < last;
    // In one precision, the first two stages show all that rounding allows.
    const bool is_stuck = is_rounded && !skips && rung.stage > 0 && rung.stage < first_quad;
    if (can_gain && !is_stuck && rung.stage + 1 < last) {
      rung.stage = skips ? first_quad : rung.stage + 1;
      return;
    }
    if (is_short && obstacle_.empty()) {
      obstacle_ = fmt::format("at the energy {} {}", energy,
                              !can_gain    ? "the sum over the partial waves converges too slowly"
                              : is_rounded ? "rounding is larger than the tolerance allows"
                                           : "the finest elements do not agree");
    }
    // It keeps its values and its errors.
    rung.is_done = true;
    for (std::size_t j = 0; j < evidence.size(); ++j) {
      Reading& reading = rung.readings[j];
      const double stored = epsilon<double> / 2 * (abs(reading.value) + abs(reading.imaginary));
      reading.lasting = isfinite(evidence[j].error) ? evidence[j].error - reading.rounding - stored : infinity;
    }
  }

  const Reader& read_;
  std::span<const double> energies_;
  const std::function<std::size_t()>& unknowns_;
  std::vector<Stage> stages_;
  std::vector<Rung> rungs_;
  std::string obstacle_;
};

}  // namespace

SampledSeries refine_readings(const Reader& read, std::span<const double> energies, double tolerance, bool has_quad,
                              const std::function<std::size_t()>& unknowns, const Control& control) {
  EnergyLadder ladder(read, energies, tolerance, has_quad, unknowns);
  const auto [approximation, evidence, failure] = refine_to_tolerance(ladder, tolerance, control);
  SampledSeries series{std::vector<std::vector<Sampled>>(energies.size()), failure};
  for (std::size_t k = 0, next = 0; k < energies.size(); ++k) {
    for (std::size_t j = 0; j < ladder.count(k); ++j, ++next) {
      const Level& level = approximation.levels[next];
      series.samples[k].push_back({{to_double(level.value), level.imaginary.value_or(0)}, evidence[next].error});
    }
  }
  return series;
}

}  // namespace ketgrid::detail::waves
