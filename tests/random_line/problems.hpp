#pragma once

#include <cstdint>
#include <string>

#include "ketgrid/problem.hpp"
#include "random_line/shooting.hpp"

namespace ketgrid::test {

/// A function as a user would type it, with X for the variable, and the same as code.
struct Term {
  std::string text{};
  WideFunction value{};
};

/// −(c·stiffness·u′)′ + potential·u = E·weight·u, or a radial problem. Every such problem is well posed.
struct RandomProblem {
  Term potential{};
  Term stiffness{};  ///< Empty for 1.
  Term weight{};
  double kinetic = 1;
  std::optional<int> l{};
  int dimension = 3;
  double threshold = unbounded;
  double length = 1;  ///< The scale of x.
  double energy = 1;
  std::string vector_potential{};  ///< Empty for none. Its integral is `gauge`.
  std::string gauge{};
  Equation equation{};  ///< For the reference.
};

/// A composition of what people write: traps, cores, tails, bumps, steps and lattices, in several spellings.
RandomProblem random_problem(std::uint64_t seed);

/// The same without a weight, but with deltas, a vector potential, and a mass that varies in any geometry.
RandomProblem random_hamiltonian(std::uint64_t seed);

/// With `variable` for X.
std::string in_terms_of(const std::string& text, const std::string& variable);

}  // namespace ketgrid::test
