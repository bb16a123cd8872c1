#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "core/scalar.hpp"
#include "problem/expansion.hpp"

namespace ketgrid::detail {

struct Resonance {
  Complex energy{};
  double error = 0;
  double width_error = 0;  ///< Of −2 Im E.
  double state_error = 0;  ///< As a share of the state's largest value.
  std::map<std::string, double> labels{};
  std::vector<double> weights{};
};

/// What a search for resonances gives, in the order of the result.
struct Resonances {
  std::vector<Resonance> poles{};
  std::size_t unknowns = 0;
  bool counted = false;   ///< By the argument principle. Otherwise they were searched for.
  std::string failure{};  ///< Why the tolerance was not reached; empty if it was.
  std::vector<std::string> warnings{};
  /// Each state on the real coordinates, up to where its wave has left the potential, with norm 1 there.
  std::shared_ptr<const Wavefunctions> wavefunctions{};
};

}  // namespace ketgrid::detail
