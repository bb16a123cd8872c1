#pragma once

#include <vector>

#include "scatter/path/path.hpp"

namespace ketgrid::detail::waves {

/// The wavenumber of a channel at the energy that lies `excess` above its threshold. One of exactly 0 is moved just off
/// the threshold, to the closed side.
template <class Real>
std::complex<Real> wavenumber(const Tail& tail, int channel, const std::complex<Real>& excess) {
  constexpr double least_phase = 1e-30;  // Over the length of the potential.
  const auto k = outgoing_root<Real>(excess / static_cast<Real>(tail.channels()[channel].stiffness));
  return k == std::complex<Real>() ? std::complex<Real>(0, least_phase / tail.setting().length) : k;
}

/// The same at a real energy. Near a threshold, the rounding of the energy's decimal would show.
template <class Real>
std::complex<Real> wavenumber_at(const Tail& tail, int channel, double energy) {
  constexpr double near_share = 0.125;
  const Quad& threshold = tail.channels()[channel].threshold;
  const double excess = energy - to_double(threshold);
  // The thresholds of several channels are known in double alone.
  const bool is_near = abs(excess) < near_share * abs(energy) && tail.size() == 1;
  if (std::is_same_v<Real, double> && !is_near) return wavenumber<Real>(tail, channel, Real(excess));
  return wavenumber<Real>(tail, channel, static_cast<Real>(decimal_value(energy) - threshold));
}

/// Chooses where the elements of a path end toward an open end, and how its waves get from there to infinity.
class FarPlanner {
 public:
  /// The elements reach `from` at least. The arguments outlive the planner.
  FarPlanner(const Path& path, int side, const Quad& from, const PathGoal& goal);

  /// The x at which the elements end.
  [[nodiscard]] Quad edge() const;
  /// The x from which every outgoing wave dies out along the contour for good; infinite if one never does.
  [[nodiscard]] double dying_from() const;
  /// Throws ResourceError if the waves cannot be followed.
  [[nodiscard]] FarPlan plan();

 private:
  struct Rung {
    double offset = 0;  ///< Along the contour, from `from`.
    Tail::Rest rest{};  ///< The largest from here on.
    double cells = 0;   ///< How many elements it takes to get here.
  };

  [[nodiscard]] Complex distance(double offset) const { return start_ + turn_ * offset; }
  void climb();
  [[nodiscard]] std::size_t first_free_rung(bool coupling_alone) const;
  [[nodiscard]] double neglected_beyond(std::size_t rung, bool coupling_alone) const;
  [[nodiscard]] double cleared_distance() const;
  [[nodiscard]] double drift(double potential, double distance) const;
  void choose_rung();
  void make_plan();
  [[nodiscard]] bool is_asymptotic(double distance, const Tail::Rest& rest, bool coupled) const;
  [[nodiscard]] std::optional<double> far_cell_error(const FarPlan& plan, double outer, double inner);

  const Path& path_;
  const Tail& tail_;
  const PathGoal& goal_;
  Quad from_;
  double start_;
  Complex turn_;
  std::vector<std::vector<Complex>> wavenumbers_;  ///< By energy and channel.
  double slowest_ = infinity;
  double fastest_ = 0;
  bool all_die_ = true;  ///< Every outgoing wave dies out along the contour, at least far out.
  double growth_ = 0;    ///< The fastest growth of an outgoing wave along the contour.
  double softest_ = infinity;
  std::vector<Rung> rungs_;
  std::size_t chosen_ = 0;
  bool is_free_ = false;
  std::optional<FarPlan> plan_;
  double smooth_from_ = 0;  ///< The distance of the last feature that a plan has met.
};

}  // namespace ketgrid::detail::waves
