#pragma once

#include <span>
#include <vector>

#include "scatter/path/far_plan.hpp"

namespace ketgrid::detail::waves {

/// A solution that far out is e^{i(kr − η log 2kr)}/r^γ in one channel, at the end of a path: e^logarithm times the
/// values that come with it, of which u is 1 in that channel. The imaginary part of the logarithm is continuous in r.
template <class Real>
struct FarWave {
  std::complex<Real> logarithm{};
  std::complex<Real> flux{};  ///< π in its own channel.
  /// The relative error of u and π that no resolution lowers, and the same for the phase.
  double doubt = 0;
  double phase_doubt = 0;
};

/// The waves of a tail. Their amplitudes are smooth where the waves are not, so collocation carries them in from
/// infinity on a few elements in 1/r. Instantiated for double and Quad. The tail outlives it. Thread-safe.
template <class Real>
class FarWaves {
 public:
  using Scalar = std::complex<Real>;

  FarWaves(const Tail& tail, FarPlan plan, int nodes);

  [[nodiscard]] const Tail& tail() const { return tail_; }
  [[nodiscard]] const FarPlan& plan() const { return plan_; }

  /// `wavenumbers` are those of all channels. With their own one reversed, the wave is the incoming one. `values`, if
  /// not empty, takes u and then π of all channels.
  [[nodiscard]] FarWave<Real> operator()(int channel, std::span<const Scalar> wavenumbers, bool incoming = false,
                                         std::span<Scalar> values = {}) const;

 private:
  struct FarCell {
    std::vector<Scalar> distances{};
    Departure<Real> departure{};
    Matrix<Scalar> derivative{};  ///< By r.
    Matrix<Scalar> second_derivative{};
    Vector<Scalar> row_sums{};  ///< Of the first.
    Vector<Scalar> inverse_distances{};
    bool has_stiffness = false;
    double noise = 0;  ///< The integral of that of the potential.
  };

  /// The wave is e^Φ·a with the flux e^Φ·(Φ′·P∞·a + c), where Φ′ = ik + ν/r.
  struct Amplitude {
    std::vector<int> channels{};
    Vector<Scalar> a{};
    Vector<Scalar> c{};
    double turn = 0;  ///< Of the phase of a in its own channel, across the last element.
  };

  [[nodiscard]] FarWave<Real> free_wave(int channel, const Scalar& k) const;
  double cross(const FarCell& cell, int channel, const Scalar& k, const Scalar& nu, std::span<const Scalar> wavenumbers,
               Amplitude& amplitude) const;

  const Tail& tail_;
  FarPlan plan_;
  Scalar distance_;
  Scalar flux_factor_;  ///< The weight, with the sign of dr/dx.
  std::vector<FarCell> cells_;
};

/// Of a path that reaches an open end.
template <class Real>
FarWaves<Real> far_waves_of(const Path& path, int side, int nodes) {
  return {path.equation.tail(side), path.ends[side].far.value_or(FarPlan()), nodes};
}

}  // namespace ketgrid::detail::waves
