#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "ketgrid/problem_file.hpp"
#include "ketgrid/solve.hpp"
#include "ketgrid/wavefunctions.hpp"

namespace ketgrid {
namespace {

TEST(LineStates, AreOrthonormalInClusters) {
  for (const char* toml :
       {"potential='(x^2 - 36)^2'", "potential='-30*(sech(x - 20)^2 + sech(x + 7)^2 + sech(x - 51)^2)'",
        "potential='1e-9*cos(phi + 1)'", "potential='sin(2*phi + 1)'\naxes.phi.boundary={bloch=1e-9}"}) {
    const auto samples = sample(solve(parse_problem(toml)));
    for (std::size_t i = 0; i < samples.values.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        std::complex<double> overlap = 0;
        for (std::size_t k = 0; k < samples.weights.size(); ++k) {
          overlap += samples.weights[k] * std::conj(samples.values[i][k]) * samples.values[j][k];
        }
        EXPECT_LT(std::abs(overlap - (i == j ? 1.0 : 0.0)), 1e-10) << toml << ", states " << i << " and " << j;
      }
    }
  }
}

TEST(LineStates, MatchClosedForms) {
  const Wavefunction odd(solve({.potential = "x^2/2", .states = 2}), 1);
  const Wavefunction hydrogen(solve({.potential = "-1/r", .states = 1}));
  const Wavefunction wave(solve(parse_problem("states=1\naxes.x={range=[0,1], boundary={bloch=0.5}}")));
  for (const double x : {0.1, 0.6, 0.9}) {
    EXPECT_NEAR(std::abs(odd({-x})), std::sqrt(2 / std::sqrt(std::numbers::pi)) * x * std::exp(-x * x / 2), 1e-10);
    EXPECT_EQ(odd({-x}).real() < 0, odd({x}).real() > 0);
    EXPECT_NEAR(hydrogen({x}).real(), 2 * x * std::exp(-x), 1e-10);
    EXPECT_LT(std::abs(wave({x}) / wave({0.0}) - std::polar(1.0, x / 2)), 1e-10);
  }
}

}  // namespace
}  // namespace ketgrid
