#pragma once

#include <functional>
#include <random>
#include <string>
#include <vector>

namespace ketgrid::equation_tests {

class Choice {
 public:
  explicit Choice(int seed) : engine_(seed) {}

  /// From 0 to count − 1.
  int below(int count) { return static_cast<int>(engine_() % count); }
  /// A multiple of 1/20, or as often of 1/2, where the special cases are.
  long double between(double lower, double upper);

 private:
  std::mt19937 engine_;
};

/// To all its decimals, in brackets.
std::string decimal(long double value);

/// −(p u′)′ + q u = E w u in the variable `@`, with the quotients by w simplified.
struct SingularProblem {
  struct End {
    std::string position;
    std::string vanishes{};  ///< "u", "u'" or nothing.
  };

  std::string p, q, w;
  std::string p_by_w, slope_by_w, q_by_w;
  End lower, upper;
  std::function<long double(int)> level;
};

/// A random member of a family with singular ends and known levels.
SingularProblem singular_problem(Choice& choice);

}  // namespace ketgrid::equation_tests
