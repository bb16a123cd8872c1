#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <random>
#include <string>
#include <vector>

namespace ketgrid::random_space {

inline constexpr double inf = std::numeric_limits<double>::infinity();

/// The same numbers on every platform, which the standard distributions do not give.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}

  double between(double lower, double upper) {
    return std::lerp(lower, upper, static_cast<double>(engine_() >> 11) * 0x1p-53);
  }
  /// Even in the logarithm.
  double magnitude(double lower, double upper) { return lower * std::pow(upper / lower, between(0, 1)); }
  int below(int count) { return static_cast<int>(between(0, count)); }
  bool chance(double share) { return between(0, 1) < share; }
  double sign() { return chance(0.5) ? 1 : -1; }

 private:
  std::mt19937_64 engine_;
};

/// Where V or a state changes over `width`.
struct Place {
  double position = 0;
  double width = 1;
  bool jump = false;
};

/// One coordinate of a sample, with all that the plain solver is told about it.
struct Coordinate {
  double kinetic = 0.5;
  double lower = -inf;
  double upper = inf;
  std::vector<Place> places{};
  /// The plain solver's box ends this far beyond the outermost places, if the range does not end first.
  std::array<double, 2> margins{};
  /// No element is longer between the outermost places.
  double longest = inf;
};

/// A potential in X and Y, in units in which its lengths are of order 1.
struct Sample {
  std::string kind{};
  std::string potential{};
  std::array<Coordinate, 2> coordinates{};
  /// The continuum begins at the lowest level of this potential in Y; "0" in the open. Empty if there is none.
  std::string far_section{};
  bool axial = false;  ///< X is the distance from the Y axis in space.
  std::optional<int> m{};
  double third_frequency = 0;  ///< Of an oscillator of unit mass along a third axis, if not 0.
  bool may_turn = false;       ///< The masses are equal, the ranges whole, and V is smooth and has no valley.
  bool may_be_code = false;    ///< No feature is too far or too narrow for sampling to find.
  int states = 1;
  double tolerance = 1e-6;
};

Sample random_sample(Dice& dice);

/// `text` with each X and Y replaced.
std::string with_coordinates(const std::string& text, const std::string& x, const std::string& y);

}  // namespace ketgrid::random_space
