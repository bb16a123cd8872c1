#pragma once

#include <cstdint>
#include <functional>
#include <random>
#include <string>
#include <vector>

#include "ketgrid/problem.hpp"
#include "ketgrid/quad.hpp"

namespace ketgrid::testing {

/// Random numbers with three digits, so that a formula's text and the reference see the same value.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}
  Quad between(double low, double high);
  Quad log_between(double low, double high);
  int whole(int low, int high) { return low + static_cast<int>(engine_() % (high - low + 1)); }

 private:
  double unit() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }
  std::mt19937_64 engine_;
};

/// −u″ + V u = E u with a known spectrum. `potential` is a formula in X and in a, b, which stand for `parameters`.
struct Solvable {
  std::string potential{};
  std::vector<Quad> parameters{};
  std::function<Quad(int)> level{};
  int count = -1;  ///< Of bound states. If negative they are infinitely many, and below −1 `level` knows −count.
  std::string lower = "-inf";
  std::string upper = "inf";
  Boundary boundary{};
  int l = -1;  ///< 0 or more for the radial geometry.
  int dimension = 3;
};

struct Family {
  std::string name;
  std::function<Solvable(Dice&)> draw;
};

/// The closed forms are those of Cooper, Khare and Sukhatme, Phys. Rep. 251 (1995), table 4.1, and of Flügge,
/// Practical Quantum Mechanics; the others are roots of the matching conditions.
const std::vector<Family>& families();

}  // namespace ketgrid::testing
