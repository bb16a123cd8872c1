#pragma once

#include <array>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <vector>

// A plain solver that shares nothing with the library. It counts the zeros of a solution (Sturm), which it integrates
// by the sixth-order Magnus method of Blanes, Casas and Ros in extended precision. It is told where the features are.
namespace ketgrid::test {

using Wide = long double;
using WideFunction = std::function<Wide(Wide)>;
inline constexpr double unbounded = std::numeric_limits<double>::infinity();

/// Near `centre` the coefficients change over the length `width`. A sharp one is also an edge of the steps.
struct Landmark {
  Wide centre = 0;
  Wide width = 1;
  bool sharp = false;
};

/// −(p u′)′ + q u = E w u.
struct Equation {
  WideFunction p{};
  WideFunction q{};
  WideFunction w{};
  std::array<Wide, 2> range{-unbounded, unbounded};
  std::array<bool, 2> neumann{};
  bool pole_at_origin = false;  ///< The range begins there.
  std::optional<Wide> bloch{};
  Wide longest_step = unbounded;
  std::vector<Landmark> landmarks{};
  std::map<Wide, Wide> deltas{};  ///< In q: the strength at each place, which is a sharp landmark or the lower end.
};

class Shooting {
 public:
  /// For energies up to `top`. Each step is divided into `division` parts.
  Shooting(const Equation& equation, Wide top, int division);

  [[nodiscard]] long count_below(Wide energy) const;
  /// The least q/w.
  [[nodiscard]] Wide floor() const { return floor_; }

 private:
  struct Step {
    std::array<double, 3> compliance{};  ///< 1/p, q and w at the Gauss points, times the length of the step.
    std::array<Wide, 3> q{}, w{};
    bool tunnel = false;  ///< So deep in a barrier that a constant will do.
  };

  void add_steps(const Equation& equation, Wide lower, Wide upper, int count, bool tunnel);
  static std::array<double, 5> increment(const Step& step, Wide energy);

  std::vector<Step> steps_;
  std::array<bool, 2> neumann_;
  std::optional<Wide> bloch_;
  Wide floor_ = unbounded;
};

}  // namespace ketgrid::test
