#pragma once

#include <array>
#include <optional>
#include <vector>

#include "levels/line/singular_end.hpp"
#include "levels/line/survey.hpp"

namespace ketgrid::detail {

/// What one end of the range does to the solutions.
struct End {
  enum class Kind {
    regular,  ///< The mesh can reach it: a condition holds there, or the solution is a whole power of the distance.
    power,    ///< The solution goes like distance^exponent; the mesh stops short and imposes that.
    decaying  ///< Infinitely far, or behind a hard core; the mesh stops where the states have died out.
  };

  /// The departure δ = d²·a − limit from a pure power, at one distance d.
  struct Sample {
    double distance = 0;
    double departure = 0;
    double b = 0;
    double noise = 0;
  };

  Kind kind = Kind::regular;
  /// From a Robin condition: p·u′/u along the inward direction.
  std::optional<Quad> impedance{};
  double slope = 0;  ///< The same without the factor p.
  Quad exponent = 0;
  double nu = 0;  ///< Half the amount by which `exponent` exceeds the other solution's.
  std::vector<Sample> samples{};
  Quad position = 0;  ///< This and the next three are set at a `power` end.
  int inward = 1;
  EndApproach approach{};
  SingularEnd singularity{};
  /// Where the continuum begins.
  double threshold = infinity;
  double threshold_noise = 0;
  double tail = 0;         ///< The limit of d²(a − threshold·b), where that is negative.
  bool unsettled = false;  ///< The potential oscillates for ever, and `threshold` is only a lower bound.

  /// Kneser's criterion for infinitely many levels below the threshold.
  [[nodiscard]] bool accumulates() const {
    // A tail that is critical, −1/4, to within this does not count.
    constexpr double tail_slack = 1e-4;
    return tail < -0.25 - tail_slack;
  }
  /// The same, if this end's threshold is the `lowest` one to within its noise.
  [[nodiscard]] bool accumulates_at(double lowest) const {
    return accumulates() && threshold <= lowest + threshold_noise;
  }
};

/// Classifies both ends, and gives the survey the terms that they call for. Throws IllPosedError for a potential that
/// is unbounded below or falls to the centre, and for a condition that cannot be met; DividedRange for poles inside the
/// range. `coefficients` outlives the ends.
std::array<End, 2> classify_ends(const Coefficients& coefficients, const ModelAxis& axis, Survey& survey);

/// Where the mesh stops short of a `power` end. What it leaves out acts there as p·u′/u = impedance − E·mass.
struct Cut {
  Quad position = 0;
  Quad impedance = 0;
  Quad mass = 0;
  double error = 0;        ///< Of p·u′/u.
  double error_slope = 0;  ///< How fast that grows for an energy below those that the cut was placed for.
};

/// For a relative error of `target` in the levels between the two `energies`.
Cut place_cut(const Coefficients& coefficients, const End& end, std::array<double, 2> energies, double target);

}  // namespace ketgrid::detail
