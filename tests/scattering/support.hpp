#pragma once

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>
#include <complex>
#include <functional>
#include <numbers>
#include <string>
#include <vector>

#include "core/noise.hpp"
#include "ketgrid/problem_file.hpp"
#include "ketgrid/quad.hpp"
#include "ketgrid/solve.hpp"

namespace ketgrid::scattering_tests {

using Complex = std::complex<double>;
using std::numbers::pi;
using testing::HasSubstr;

inline const Quad quad_pi = acos(Quad(-1));

/// Seeded numbers of four digits, which a formula and a reference in quad then read alike.
class Draws {
 public:
  explicit Draws(int seed) : noise_(seed) {}

  double between(double low, double high) { return rounded(low + (high - low) * (1 + noise_()) / 2); }
  double decades(double low, double high) { return rounded(std::pow(10, between(low, high))); }
  std::vector<double> energies(int count, double low, double high) {
    std::vector<double> values(count);
    for (double& value : values) value = decades(low, high);
    return values;
  }

 private:
  static double rounded(double value) { return std::stod(fmt::format("{:.4g}", value)); }

  detail::Noise noise_;
};

inline Quad decimal(double value) { return Quad(fmt::format("{}", value)); }

inline Scattering scattered(const Problem& problem) { return scatter(problem).scattering.value_or(Scattering()); }
/// A template, so that braces always mean a problem.
template <std::convertible_to<std::string> Text>
Scattering scattered(const Text& toml) {
  return scattered(parse_problem(toml));
}

/// Each value lies within its own error of a reference that is good to the share `trust`.
inline void expect_series(const Scattering& scattering, const std::string& name, const std::function<Quad(Quad)>& exact,
                          double trust = 2e-16) {
  const Series& series = scattering[name];
  ASSERT_EQ(series.values.size(), scattering.energies.size());
  for (std::size_t k = 0; k < series.values.size(); ++k) {
    const Quad truth = exact(decimal(scattering.energies[k]));
    EXPECT_LE(static_cast<double>(abs(series.values[k] - truth)),
              series.errors[k] + trust * std::abs(static_cast<double>(truth)))
        << name << " at " << scattering.energies[k] << " is " << series.values[k] << ", not " << truth;
  }
}

inline void expect_values(const Scattering& scattering, const std::string& name, const std::vector<double>& exact,
                          double trust) {
  ASSERT_EQ(exact.size(), scattering.energies.size());
  expect_series(
      scattering, name, [&, k = 0](const Quad& /*energy*/) mutable { return Quad(exact[k++]); }, trust);
}

inline void expect_refusal(const std::string& toml, const std::string& cause) {
  const auto run = [&] {
    const Problem problem = parse_problem(toml);
    (problem.energies.empty() ? solve : scatter)(problem, {});
  };
  EXPECT_THAT(run, testing::ThrowsMessage<InputError>(HasSubstr(cause))) << toml;
}

inline Table table_of(const std::function<double(double)>& f, double first, double last, int rows) {
  Table table;
  for (int row = 0; row < rows; ++row) {
    table.x.push_back(first + (last - first) * row / (rows - 1));
    table.y.push_back(f(table.x.back()));
  }
  return table;
}

}  // namespace ketgrid::scattering_tests
