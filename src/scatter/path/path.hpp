#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "scatter/path/wave_equation.hpp"

namespace ketgrid::detail::waves {

/// From `start` on toward an infinite end, x stands for the point start + e^{i·angle}(x − start).
struct Bend {
  Quad start = 0;
  double angle = 0;
};

using Contour = std::array<std::optional<Bend>, 2>;

/// Energies that share one set of elements.
struct Band {
  /// Those that ask most of it: the outermost, and the nearest to each threshold.
  std::vector<Complex> extremes{};
  Complex centre{};
  double radius = 0;
  double count = 1;  ///< How many it will serve.
};

/// From these energies, which are in order if they are real and many.
Band band_of(const WaveEquation& equation, std::span<const Complex> energies);

/// Below the rounding of any amplitude in double.
inline constexpr double finest_double_accuracy = 1e-18;

/// What the elements are to achieve.
struct PathGoal {
  double accuracy = 0;  ///< Of an amplitude, from unresolved coefficients and from stopping short of the ends.
  /// The most radians, or powers of e, in an element. Below π, so that it holds at most one node.
  double phase = 2.8;
  /// Incoming waves will be needed too. Under a barrier they cannot be told from the outgoing ones.
  bool clears_barriers = true;
  /// If set, the path ends at this distance from the centre of a tail, and has no plan for the rest.
  std::optional<double> fixed_distance{};
  std::size_t most_cells = 2'000'000;  ///< Toward each end, for one component.
};

struct PathCell {
  Cell cell{};
  double reach = 0;  ///< The length over which a wave changes much.
};

/// The way from the end of a path to infinity, in t = 1/(s + |start|) at the distance r = start + e^{i·angle}·s.
struct FarPlan {
  Complex start{};
  double angle = 0;
  /// From t = 0 up. Empty if the channels are free but for whole barriers, so that their waves are known.
  std::vector<double> edges{};
  bool coupled = false;
  /// The integral of the potential that is left out, or is not resolved.
  double neglected = 0;
};

struct PathEnd {
  /// Toward an open end. Otherwise the solutions are those with the `impedances`.
  std::optional<FarPlan> far{};
  std::vector<Quad> impedances{};  ///< w·P·u′/u of each component; empty where u = 0.
  double doubt = 0;                ///< Of those.
};

/// Elements on a contour, with what holds at its two ends. The equation outlives it.
struct Path {
  /// The cell's bend, if it lies beyond one.
  [[nodiscard]] std::optional<int> side_of(const Cell& cell) const;
  /// Also false beyond a bend whose angle is 0.
  [[nodiscard]] bool is_before_bends(const Cell& cell) const;
  [[nodiscard]] Complex point(double x) const;
  /// dz/dx.
  [[nodiscard]] Complex turn(const Cell& cell) const;
  /// The shape of a part at increasing nodes in [−1, 1]. A real scalar needs a cell on the real axis.
  template <class Scalar>
  [[nodiscard]] Samples<Scalar> shape(std::size_t part, const Cell& cell,
                                      const std::vector<RealOf<Scalar>>& nodes) const;

  const WaveEquation& equation;
  Contour contour{};
  Band band{};
  std::vector<PathCell> cells{};
  std::array<PathEnd, 2> ends{};
};

/// What one energy costs, in crossings of an element with one component.
std::size_t work_per_energy(const Path& path);

/// For an explanation.
std::string describe_path(const Path& path);

}  // namespace ketgrid::detail::waves
