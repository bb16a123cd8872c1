#pragma once

#include <deque>

#include "scatter/amplitudes/stage.hpp"

namespace ketgrid::detail::waves {

inline constexpr int most_partial_waves = 3000;

/// The model, which gives no l, with this one.
Model partial_wave(Model model, int l);

/// Beyond this l, no wave reaches a feature of the potential, and none can be trapped behind its barrier. The equation
/// is that of l = 0.
double last_classical_wave(const WaveEquation& equation, double energy);

/// The elastic cross section of a radial problem with one component, as a sum over l. The arguments outlive it.
class PartialWaveSum {
 public:
  PartialWaveSum(const Model& model, std::span<const Formula> uncertainty, const Control& control);

  /// Whether the sum converges: the tail falls faster than r^−(d+1)/2.
  [[nodiscard]] static bool is_finite(const Model& model, const WaveEquation& equation);

  /// At each of some increasing energies.
  std::vector<Reading> read(std::span<const double> energies, const Stage& stage);

 private:
  struct Wave {
    Wave(const Model& model, std::span<const Formula> uncertainty, const Control& control)
        : equation(model, "scattering", uncertainty), paths(equation, control) {}

    WaveEquation equation;
    BandPaths paths;
  };

  /// |1 − S|²/4, which for a real potential is sin²δ.
  std::vector<Reading> read_wave(int l, std::span<const double> energies, const Stage& stage);
  Wave& wave(int l);

  [[nodiscard]] std::pair<double, double> remainder(std::span<const double> terms) const;

  const Model& model_;
  std::span<const Formula> uncertainty_;
  Control control_;
  std::deque<Wave> waves_;
  double power_;
};

}  // namespace ketgrid::detail::waves
